import { hash, X509Certificate } from 'node:crypto'
import type { TLSSocket } from 'node:tls'
import { isApiError } from '../../kube/api-error.ts'
import { HubRefusal } from '../../network/hub-client.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import { parseJoinToken } from '../../protocol/hub-protocol.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { Controller } from '../site/node-state.ts'
import type { HubCredentials } from './authority.ts'
import { type EdgeNode, enrolledKeyOf, joinAnnotation, tokenDigest } from './join-tokens.ts'
import { firstSerial, type KeyHolder, revokedKey, serialAfter, serialOf } from './key-holder.ts'
import { KeyRegister } from './key-register.ts'

const keyDigest = ({ publicKey }: X509Certificate): string =>
  hash('sha256', publicKey.export({ type: 'spki', format: 'der' }))

// The number of the join is an alternative name, so that the subject stays as release 0.1.0 reads it.
const serialName = (serial: number): string => `${serial}.enrolment.edgewright.invalid`
const serialIn = ({ subjectAltName = '' }: X509Certificate): number =>
  Number(/^DNS:(\d+)\.enrolment\./.exec(subjectAltName)?.[1] ?? firstSerial)

const joinAgain = 'run "edgewright join" for this node, and start the agent with the new token'
const badToken = (): HubRefusal => new HubRefusal(401, `the join token is unknown, used or expired; ${joinAgain}`)

export interface Admitted {
  node: EdgeNode
  controller: Controller
}

interface OpenToken {
  digest: string
  expiry: string
  usedBy?: string
}

/** The same key may ask again until the token expires, in case the answer was lost. */
function holderAfterJoin(latest: KeyHolder | undefined, key: string, { digest, expiry, usedBy }: OpenToken): KeyHolder {
  const spent = latest?.spentTokens.filter((each) => Date.parse(each.split('@')[1] ?? '') > Date.now()) ?? []
  if (!usedBy && !spent.some((each) => each.startsWith(digest)))
    return {
      key,
      serial: serialAfter(latest?.serial ?? 0),
      token: digest,
      spentTokens: [...spent, `${digest}@${expiry}`],
    }
  if (latest?.key !== key || (latest.token ?? digest) !== digest) throw badToken()
  return latest
}

/** Decides who is a node, and signs their certificates. */
export class Enrolments {
  readonly #context: OperatorContext
  readonly #authority: Identity
  readonly #register: KeyRegister
  readonly #lifetimeMs: number

  constructor(context: OperatorContext, { authority, namespace }: HubCredentials, lifetimeMs: number) {
    this.#context = context
    this.#authority = authority
    this.#register = new KeyRegister(context, namespace)
    this.#lifetimeMs = lifetimeMs
  }

  /** Spends a token on one key. Every certificate from an earlier join of this node is void from then on. */
  async enrol(token: string, request: string): Promise<string> {
    const { namespace, name, secret } = parseJoinToken(token)
    const node = await this.#context.client
      .get<EdgeNode>({ kind: 'EdgeNode', namespace, name })
      .catch((error: unknown) => {
        throw isApiError(error, 403) ? badToken() : error
      })
    const [digest, expiry = '', usedBy] = node?.metadata.annotations?.[joinAnnotation]?.split(' ') ?? []
    if (!node || digest !== tokenDigest(secret) || !(Date.parse(expiry) > Date.now())) throw badToken()
    const key = await keyIn(request)
    try {
      const open = { digest, expiry, usedBy }
      const holder = await this.#register.record(node, (latest) => holderAfterJoin(latest, key, open))
      await this.#register.publish(node, holder, { [joinAnnotation]: `${digest} ${expiry} ${key}` })
      return await this.#sign(node, request, holder.serial)
    } catch (error) {
      if (isApiError(error, 409)) return this.enrol(token, request)
      throw error
    }
  }

  async renew(admitted: Admitted, request: string): Promise<string> {
    const { node, controller } = admitted
    if (!this.isStillAdmitted(admitted)) throw new CodedError('Forbidden', 'this node was revoked')
    if ((await keyIn(request)) !== controller.key)
      throw new CodedError('Forbidden', 'a renewal must be for the same key')
    return this.#sign(node, request, controller.serial)
  }

  /** The node that a connection's certificate stands for. Its uid does not count, since no restore can keep that. */
  async admit(socket: TLSSocket): Promise<Admitted> {
    const cert = socket.getPeerX509Certificate()
    if (!socket.authorized || !cert) {
      const cause = String(socket.authorizationError) === 'CERT_HAS_EXPIRED' ? 'has expired' : 'is not from this hub'
      throw new HubRefusal(401, `the node's certificate ${cause}; ${joinAgain}`)
    }
    const [, namespace, name = ''] = /^CN=(.+)\/(.+)$/m.exec(cert.subject) ?? []
    const proven = { key: keyDigest(cert), serial: serialIn(cert) }
    const admittedAs = (node: EdgeNode | undefined): Admitted | undefined => {
      const controller = { ...proven, uid: node?.metadata.uid ?? '' }
      return node && standsFor(node, controller) ? { node, controller } : undefined
    }
    const { cache, client } = this.#context
    const cached = cache.get<EdgeNode>(namespace, { kind: 'EdgeNode', name })
    const admitted = admittedAs(cached && (await this.#register.checked(cached)))
    if (admitted) return admitted
    // The cache may not have heard of a node that has only just joined.
    const live = await client.get<EdgeNode>({ kind: 'EdgeNode', namespace, name })
    if (admittedAs(live && (await this.#register.checked(live))))
      throw new HubRefusal(503, 'the operator has not seen this EdgeNode yet')
    if (live && enrolledKeyOf(live) === revokedKey)
      throw new HubRefusal(401, `this node's key was revoked; ${joinAgain}`)
    throw new HubRefusal(401, `this EdgeNode was deleted, or another controller has joined as it; ${joinAgain}`)
  }

  isStillAdmitted({ node: { metadata }, controller }: Admitted): boolean {
    const current = this.#context.cache.get<EdgeNode>(metadata.namespace, { kind: 'EdgeNode', name: metadata.name })
    return standsFor(current, controller)
  }

  async #sign({ metadata: { namespace, name, uid } }: EdgeNode, request: string, serial: number): Promise<string> {
    const { signRequest } = await import('../../pki/issue.ts')
    return signRequest(this.#authority, request, {
      commonName: `${namespace}/${name}`,
      organization: uid,
      hosts: [serialName(serial)],
      usage: 'client',
      lifetimeMs: this.#lifetimeMs,
    })
  }
}

async function keyIn(request: string): Promise<string> {
  const { provenKeyOf } = await import('../../pki/issue.ts')
  const key = await provenKeyOf(request).catch(() => {
    throw new HubRefusal(400, 'the certificate request cannot be read')
  })
  return hash('sha256', key)
}

/** Whether a controller that was admitted may stay connected. If its EdgeNode was made anew, it has to dial again. */
export function standsFor(node: EdgeNode | undefined, { uid, key, serial }: Controller): boolean {
  if (node?.metadata.uid !== uid || node.metadata.deletionTimestamp) return false
  return enrolledKeyOf(node) === key && serialOf(node) <= serial
}
