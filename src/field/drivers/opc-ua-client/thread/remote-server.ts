import { VariableIds } from 'node-opcua-constants'
import { pause } from '../../../../pacing/backoff.ts'
import { unfitnessForOpcUa } from '../../../../pki/application-certificate.ts'
import type { Value } from '../../../../ports/values.ts'
import type { Identity } from '../../../../protocol/access/identity.ts'
import { errorMessage } from '../../../../resources/error-message.ts'
import { parseServerUrl, type ServerAddress } from '../server-url.ts'
import type { ConnectOptions, Pace, Point, Reading, WriteOutcome } from '../thread-service.ts'
import { browse } from './browsing.ts'
import { Connection, type ConnectionOptions } from './connection.ts'
import { Inputs } from './inputs.ts'
import { Lifeline } from './lifeline.ts'
import { Outputs } from './outputs.ts'
import { ownIdentity } from './own-identity.ts'
import { checkServerCertificate, chooseEndpoint, chooseLogin } from './security.ts'
import { Session, standardNode } from './session.ts'
import type { Trace } from './trace.ts'

interface Parts {
  session: Session
  inputs: Inputs
  outputs: Outputs
}

/** The thread's end of one link, from the handshake until it is lost or closed. */
export class RemoteServer {
  readonly opened: Promise<void>
  readonly #options: ConnectOptions
  readonly #common: ConnectionOptions
  readonly #lifeline: Lifeline
  #connection: Connection | undefined
  #parts: Parts | undefined

  constructor(options: ConnectOptions, machineName: string, trace: Trace | undefined) {
    const { url } = options.settings
    this.#options = options
    this.#common = { url, address: parseServerUrl(url) as ServerAddress, machineName, trace }
    this.#lifeline = new Lifeline(options.pace)
    this.opened = this.#open()
  }

  declare(points: readonly Point[], outputKeys: readonly string[], pace: Pace): void {
    const { inputs, outputs } = this.#standing
    this.#lifeline.pace = pace
    inputs.declare(points)
    outputs.keepOnly(new Set(outputKeys))
  }

  async changes(): Promise<Map<string, Reading>> {
    const changes = await this.#standing.inputs.changes()
    this.#lifeline.signal.throwIfAborted()
    return changes
  }

  write(outputs: readonly (Point & { value: Value })[]): Promise<WriteOutcome> {
    return this.#standing.outputs.write(outputs)
  }

  browse(options: { from?: string; limit: number }): ReturnType<typeof browse> {
    return browse(this.#standing.session, options)
  }

  async close(): Promise<void> {
    this.#lifeline.cut('the link was closed')
    await this.#connection?.close()
  }

  get #standing(): Parts {
    this.#lifeline.signal.throwIfAborted()
    return this.#parts as Parts
  }

  async #open(): Promise<void> {
    const session = new Session(await this.#logIn())
    await Promise.all([session.learnLimits(), session.learnNamespaces()])
    this.#parts = { session, inputs: new Inputs(session, this.#lifeline), outputs: new Outputs(session) }
    this.#beat(session).catch((error: unknown) => this.#lifeline.cut(errorMessage(error)))
  }

  async #logIn(): Promise<Connection> {
    const { settings, credentials, dataDir } = this.#options
    const { address, trace } = this.#common
    const isSecure = settings.securityMode !== 'None'
    // A server tells its certificate and its policies only over a channel without security.
    let connection = await this.#connect()
    let endpoint = chooseEndpoint(connection.endpoints, settings)
    if (isSecure || (credentials.login && credentials.trust))
      await checkServerCertificate(endpoint, address.host, credentials.trust, trace)
    if (isSecure) {
      const [identity] = await Promise.all([this.#identity(), connection.close()])
      connection = await this.#connect({ endpoint, identity, isPassing: !credentials.identity && !dataDir })
      // Unlike the first list, this one cannot be forged. It shows whether a stronger policy was kept from us.
      const confirmed = chooseEndpoint(connection.endpoints, settings)
      if (confirmed.securityPolicyUri !== endpoint.securityPolicyUri)
        throw new Error('the server lists other policies with security than without; set securityPolicy')
      endpoint = confirmed
    }
    // The library picks among these by rules of its own, and would send a password in the clear.
    const userIdentityTokens = [chooseLogin(endpoint, credentials)]
    for (const each of connection.endpoints) each.userIdentityTokens = userIdentityTokens
    await connection.logIn(endpoint, credentials.login)
    return connection
  }

  async #connect(security?: ConnectionOptions['security']): Promise<Connection> {
    this.#lifeline.signal.throwIfAborted()
    const connection = (this.#connection = new Connection({ ...this.#common, security }, this.#lifeline))
    await connection.open()
    return connection
  }

  async #identity(): Promise<Identity> {
    const { credentials, dataDir } = this.#options
    if (!credentials.identity) return ownIdentity(dataDir, this.#common.machineName)
    const unfitness = unfitnessForOpcUa(credentials.identity.cert)
    if (unfitness) throw new Error(`the certificate in identityStore cannot be used: ${unfitness}`)
    return credentials.identity
  }

  /** Finds a frozen server also where it publishes seldom or has no subscription, and keeps the session alive. */
  async #beat(session: Session): Promise<never> {
    for (;;) {
      await pause(this.#lifeline.beatMs, this.#lifeline.signal)
      await session.readValues([standardNode(VariableIds.Server_ServerStatus_State)])
    }
  }
}
