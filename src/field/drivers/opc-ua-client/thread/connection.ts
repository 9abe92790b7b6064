import {
  type ClientSession,
  OPCUAClient,
  type OPCUAClientOptions,
  type Request,
  type Response,
  type UserIdentityInfo,
} from 'node-opcua-client'
import type { NodeId } from 'node-opcua-nodeid'
import { type EndpointDescription, GetEndpointsResponse, type ServiceFault, UserTokenType } from 'node-opcua-types'
import { applicationUriOf } from '../../../../pki/application-certificate.ts'
import { fingerprint } from '../../../../pki/read-certificate.ts'
import type { Identity, Login } from '../../../../protocol/access/identity.ts'
import { errorMessage } from '../../../../resources/error-message.ts'
import { keyPairOf } from '../../../opc-ua/key-pair.ts'
import type { ServerAddress } from '../server-url.ts'
import type { Lifeline } from './lifeline.ts'
import { isGood, nameOf, ServiceRefusal } from './statuses.ts'
import { describeMessage, type Trace } from './trace.ts'
import { BoundedTransport } from './transport.ts'

/** After this long without a request, the server may drop a session that we could not close. */
export const sessionTimeoutMs = 20_000
/** Once a server has greeted us it is there, and a small controller may need seconds for a step with RSA keys. */
const leastHandshakeMs = 5000
const closeWithinMs = 3000
const timeoutMarginMs = 5000
/** The library's own timeouts must not come before ours. */
export const longestWaitMs = 2 * 3_600_000

const endsSession = /^Bad(Session|SecureChannel|ServerHalted|Shutdown|Connection|SubscriptionId|NoSubscription)/

export interface ConnectionOptions {
  url: string
  address: ServerAddress
  machineName: string
  /** Without it, messages are neither signed nor encrypted. A passing identity is made anew for each run. */
  security?: { endpoint: EndpointDescription; identity: Identity; isPassing: boolean }
  trace: Trace | undefined
}

/** The parts of the library's client that its public type leaves out. */
interface ClientInternals {
  serverCertificate: Buffer | undefined
  performMessageTransaction(request: Request, callback: (error: Error | null, response?: Response) => void): void
}

function securityOptions({ security }: ConnectionOptions): OPCUAClientOptions {
  const { chain, key } = security ? keyPairOf(security.identity) : { chain: [], key: { hidden: '' } }
  return {
    securityMode: security?.endpoint.securityMode,
    securityPolicy: security?.endpoint.securityPolicyUri ?? undefined,
    serverCertificate: security?.endpoint.serverCertificate,
    // Without one the library would make a folder in the user's home.
    certificateKeyPairProvider: {
      getCertificate: () => chain[0] as Buffer,
      getCertificateChain: () => chain,
      getPrivateKey: () => key,
    },
  }
}

function distrust({ identity, isPassing }: NonNullable<ConnectionOptions['security']>, status?: string): string {
  const refusal = status
    ? `the server refuses the node's certificate (${status})`
    : "the server refuses a secure channel, most likely for the node's certificate"
  return isPassing
    ? `${refusal}; name an identityStore whose certificate the server trusts`
    : `${refusal}; trust it on the server, where its SHA-256 is ${fingerprint(identity.cert)}`
}

/** One secure channel, with at most one session. It never connects again, since the library's repair leaves subscriptions silent. */
export class Connection {
  /** As the server lists them on this channel. */
  endpoints: EndpointDescription[] = []
  readonly #options: ConnectionOptions
  readonly #lifeline: Lifeline
  readonly #client: OPCUAClient & ClientInternals
  readonly #transport: BoundedTransport
  readonly #greeted = Promise.withResolvers<void>()
  readonly #ended = Promise.withResolvers<void>()
  #loggingIn: Promise<ClientSession> | undefined
  #token: NodeId | undefined
  #isOpeningChannel = false
  #isClosing = false

  constructor(options: ConnectionOptions, lifeline: Lifeline) {
    const { address, machineName, security, trace } = options
    this.#options = options
    this.#lifeline = lifeline
    this.#transport = new BoundedTransport(address, {
      onGreeted: () => {
        this.#isOpeningChannel = true
        this.#greeted.resolve()
      },
      onRejected: (status) => this.#lose(this.#explain(status)),
      // Many servers refuse a certificate without a reason, or with one that the library cannot read.
      onLost: (cause) => this.#lose(security && this.#isOpeningChannel ? distrust(security) : cause),
    })
    this.#client = OPCUAClient.create({
      ...securityOptions(options),
      applicationName: 'Edgewright',
      applicationUri: security ? applicationUriOf(security.identity.cert) : `urn:${machineName}:edgewright:client`,
      clientName: `Edgewright on ${machineName} `,
      connectionStrategy: { maxRetry: 0 },
      endpointMustExist: false,
      requestedSessionTimeout: sessionTimeoutMs,
      defaultTransactionTimeout: longestWaitMs,
      transportTimeout: longestWaitMs,
      transportFactory: { create: () => this.#transport },
    }) as OPCUAClient & ClientInternals
    // The library insists on a key even where it signs nothing, and making one takes long.
    if (!security) Object.assign(this.#client, { initializeCM: () => Promise.resolve(), getKeyOperations: () => null })
    this.#client.on('receive_response', (response) => {
      this.#isOpeningChannel = false
      if (response instanceof GetEndpointsResponse) this.endpoints = response.endpoints ?? []
      trace?.('received', describeMessage(response))
    })
    if (trace) this.#client.on('send_request', (request) => trace('sent', describeMessage(request)))
  }

  async open(): Promise<void> {
    this.#lifeline.signal.throwIfAborted()
    const connecting = this.#client.connect(this.#options.url)
    await this.#step(Promise.race([connecting, this.#greeted.promise]), this.#lifeline.pace.timeoutMs)
    await this.#step(connecting)
  }

  /** The password is encrypted for the certificate of this endpoint, if its way to log in asks for that. */
  async logIn({ serverCertificate }: EndpointDescription, login: Login | undefined): Promise<void> {
    this.#lifeline.signal.throwIfAborted()
    const user: UserIdentityInfo = login
      ? { type: UserTokenType.UserName, userName: login.username, password: login.password }
      : { type: UserTokenType.Anonymous }
    this.#client.serverCertificate ??= serverCertificate
    this.#loggingIn = this.#client.createSession(user)
    this.#token = (await this.#step(this.#loggingIn)).authenticationToken
  }

  /** Rejects with a `ServiceRefusal` if the server says no. Any other failure cuts the lifeline. */
  async call<T extends Response>(
    request: Request,
    answerType: new () => T,
    patienceMs = this.#lifeline.pace.timeoutMs,
  ): Promise<T> {
    this.#lifeline.signal.throwIfAborted()
    if (this.#token) request.requestHeader.authenticationToken = this.#token
    // The server may drop a request that nobody waits for. The library takes this for its own timeout too.
    request.requestHeader.timeoutHint = Math.ceil(patienceMs) + timeoutMarginMs
    if (request.binaryStoreSize() > this.#transport.maxRequestBytes) throw new ServiceRefusal('BadRequestTooLarge')
    const asking = new Promise<Response | undefined>((resolve) =>
      this.#client.performMessageTransaction(request, (error, response) => resolve(response ?? this.#faultIn(error))),
    )
    const response = await this.#lifeline.within(asking, patienceMs)
    const result = response?.responseHeader.serviceResult
    if (result && !isGood(result)) {
      const status = nameOf(result)
      if (endsSession.test(status)) this.fail(`the server ended the session (${status})`)
      throw new ServiceRefusal(status)
    }
    return response instanceof answerType ? response : this.fail('the reply is no valid OPC UA, or is too large')
  }

  fail(cause: string): never {
    this.#lifeline.cut(cause)
    throw this.#lifeline.signal.reason as Error
  }

  /** A session that is still being created is waited for, so that it does not stay behind on the server. */
  async close(): Promise<void> {
    this.#isClosing = true
    const timer = setTimeout(this.#ended.resolve, closeWithinMs)
    const closing = Promise.allSettled([this.#loggingIn]).then(() => this.#client.disconnect())
    await Promise.race([closing.catch(() => undefined), this.#ended.promise])
    clearTimeout(timer)
    this.#transport.destroy()
  }

  async #step<T>(work: Promise<T>, ms = Math.max(leastHandshakeMs, this.#lifeline.pace.timeoutMs)): Promise<T> {
    try {
      return await this.#lifeline.within(work, ms)
    } catch (error) {
      const status = /\bBad[A-Z]\w+/.exec(errorMessage(error))?.[0]
      return this.fail(status ? this.#explain(status) : 'the server does not keep to the OPC UA handshake')
    }
  }

  #faultIn(error: Error | null): ServiceFault | undefined {
    const fault = (error as { response?: ServiceFault } | null)?.response
    if (fault) this.#options.trace?.('received', `ServiceFault ${nameOf(fault.responseHeader.serviceResult)}`)
    return fault
  }

  #lose(cause: string): void {
    this.#ended.resolve()
    if (!this.#isClosing) this.#lifeline.cut(cause)
  }

  #explain(status: string): string {
    const { security } = this.#options
    if (security && /^Bad(Certificate|SecurityChecksFailed)/.test(status)) return distrust(security, status)
    if (/^Bad(UserAccessDenied|IdentityToken)/.test(status))
      return `the server refuses the login (${status}); check loginSecret`
    if (status === 'BadTooManySessions') return 'the server has no free session (BadTooManySessions)'
    return `the server refuses the connection (${status})`
  }
}
