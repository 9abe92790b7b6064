import { hash, X509Certificate } from 'node:crypto'
import type { TLSSocket } from 'node:tls'
import { isApiError } from '../../kube/api-error.ts'
import { addressOf } from '../../kube/api-object.ts'
import type { Identity } from '../../pki/identity.ts'
import { HubRefusal } from '../../protocol/hub-client.ts'
import { parseJoinToken } from '../../protocol/hub-protocol.ts'
import { RpcError } from '../../protocol/service.ts'
import type { OperatorContext } from '../operator-context.ts'
import { type EdgeNode, joinAnnotation, keyAnnotation, tokenDigest, enrolledKeyOf } from './join-tokens.ts'

const keyDigest = ({ publicKey }: X509Certificate): string =>
  hash('sha256', publicKey.export({ type: 'spki', format: 'der' }))

const joinAgain = 'run "edgewright join" for this node, and start the agent with the new token'

export interface Admitted {
  node: EdgeNode
  key: string
}

/** Decides who is a node, and signs their certificates. */
export class Enrolments {
  readonly #context: OperatorContext
  readonly #authority: Identity
  readonly #lifetimeMs: number

  constructor(context: OperatorContext, authority: Identity, lifetimeMs: number) {
    this.#context = context
    this.#authority = authority
    this.#lifetimeMs = lifetimeMs
  }

  /** Spends a token on one key. The same key may ask again until the token expires, in case the answer was lost. */
  async enrol(token: string, request: string): Promise<string> {
    const { client, cache } = this.#context
    const { namespace, name, secret } = parseJoinToken(token)
    const refusal = new HubRefusal(401, `the join token is unknown, used or expired; ${joinAgain}`)
    const node = await client.get<EdgeNode>({ kind: 'EdgeNode', namespace, name }).catch((error: unknown) => {
      throw isApiError(error, 403) ? refusal : error
    })
    const [digest, expiry = '', usedBy] = node?.metadata.annotations?.[joinAnnotation]?.split(' ') ?? []
    if (!node || digest !== tokenDigest(secret) || !(Date.parse(expiry) > Date.now())) throw refusal
    const cert = await this.#sign(node, request)
    const key = keyDigest(new X509Certificate(cert))
    if (usedBy && usedBy !== key) throw refusal
    const annotations = { [joinAnnotation]: `${digest} ${expiry} ${key}`, [keyAnnotation]: key }
    try {
      cache.absorb(
        await client.patch(addressOf(node), 'merge', {
          metadata: { annotations, resourceVersion: node.metadata.resourceVersion },
        }),
      )
    } catch (error) {
      if (isApiError(error, 409)) return this.enrol(token, request)
      throw error
    }
    return cert
  }

  async renew({ node, key }: Admitted, request: string): Promise<string> {
    const cert = await this.#sign(node, request)
    if (keyDigest(new X509Certificate(cert)) !== key)
      throw new RpcError('Forbidden', 'a renewal must be for the same key')
    return cert
  }

  /** The node that a connection's certificate stands for. */
  async admit(socket: TLSSocket): Promise<Admitted> {
    const cert = socket.getPeerX509Certificate()
    if (!socket.authorized || !cert) {
      const cause = String(socket.authorizationError) === 'CERT_HAS_EXPIRED' ? 'has expired' : 'is not from this hub'
      throw new HubRefusal(401, `the node's certificate ${cause}; ${joinAgain}`)
    }
    const [, uid, namespace, name = ''] = /^O=(.+)\nCN=(.+)\/(.+)$/.exec(cert.subject) ?? []
    const key = keyDigest(cert)
    const isIt = (node: EdgeNode | undefined): node is EdgeNode => standsFor(node, { uid: uid ?? '', key })
    const { cache, client } = this.#context
    const cached = cache.get<EdgeNode>(namespace, { kind: 'EdgeNode', name })
    if (isIt(cached)) return { node: cached, key }
    // The cache may not have heard of a node that has only just joined.
    if (isIt(await client.get<EdgeNode>({ kind: 'EdgeNode', namespace, name })))
      throw new HubRefusal(503, 'the operator has not seen this EdgeNode yet')
    throw new HubRefusal(401, `this EdgeNode was deleted, or another controller has joined as it; ${joinAgain}`)
  }

  isStillAdmitted({ node: { metadata }, key }: Admitted): boolean {
    const current = this.#context.cache.get<EdgeNode>(metadata.namespace, { kind: 'EdgeNode', name: metadata.name })
    return standsFor(current, { uid: metadata.uid ?? '', key })
  }

  async #sign({ metadata: { namespace, name, uid } }: EdgeNode, request: string): Promise<string> {
    const { signRequest } = await import('../../pki/issue.ts')
    const options = {
      commonName: `${namespace}/${name}`,
      organization: uid,
      usage: 'client',
      lifetimeMs: this.#lifetimeMs,
    } as const
    return signRequest(this.#authority, request, options).catch(() =>
      Promise.reject(new HubRefusal(400, 'the certificate request cannot be read')),
    )
  }
}

export function standsFor(node: EdgeNode | undefined, { uid, key }: { uid: string; key: string }): boolean {
  return node?.metadata.uid === uid && !node.metadata.deletionTimestamp && enrolledKeyOf(node) === key
}
