import { hash } from 'node:crypto'
import type { StoredObject } from '../../kube/api-object.ts'
import { group } from '../../resources/resource.ts'
import { type EdgeNode, enrolledKeyOf, keyAnnotation } from './join-tokens.ts'
import type { NodeAddress } from './user-access.ts'

/** Orders the joins and revocations of one node. A certificate carries the number of the join that it stems from. */
export const serialAnnotation = `${group}/enrolment`
/** In place of a key's hash, it says that no controller is this node. */
export const revokedKey = 'revoked'
/** The number of a join from before joins were numbered. */
export const firstSerial = 1

/** Marks the Leases that record who holds a node's name. */
export const holderLabel = `${group}/key-holder`
const nodeAnnotation = `${group}/node`
const tokensAnnotation = `${group}/spent-tokens`
const currentTokenAnnotation = `${group}/token`

/** The latest join or revocation under one node's name. It outlasts the EdgeNode, so that no older copy undoes it. */
export interface KeyHolder {
  key: string
  serial: number
  /** The hash of the token that this key joined with. */
  token?: string
  /** Each used token that has not expired, as `hash@expiry`. */
  spentTokens: string[]
}

export function serialOf({ metadata }: Pick<StoredObject, 'metadata'>): number {
  const serial = Number(metadata.annotations?.[serialAnnotation])
  return Number.isSafeInteger(serial) && serial > 0 ? serial : 0
}

/** The clock keeps the order where a control plane was rebuilt and knows no earlier number. */
export const serialAfter = (...serials: number[]): number => Math.max(Date.now(), Math.max(...serials) + 1)

/** Who holds the name, given what is on record and what an EdgeNode, perhaps an old copy, says. */
export function latestHolder(recorded: KeyHolder | undefined, node: EdgeNode): KeyHolder | undefined {
  const [key, serial] = [enrolledKeyOf(node), serialOf(node)]
  if (key === undefined) return recorded
  const { spentTokens = [], serial: known = 0 } = recorded ?? {}
  const isOrderToRevoke = key === revokedKey && recorded?.key !== revokedKey && (serial === 0 || serial >= known)
  if (isOrderToRevoke) return { key, serial: serialAfter(known, serial), spentTokens }
  return !recorded || serial > known ? { key, serial: Math.max(serial, firstSerial), spentTokens } : recorded
}

export const annotationsOf = ({ key, serial }: KeyHolder): Record<string, string> => ({
  [keyAnnotation]: key,
  [serialAnnotation]: String(serial),
})

export const leaseNameOf = ({ namespace, name }: NodeAddress): string =>
  `edgewright-node-${hash('sha256', `${namespace}/${name}`).slice(0, 32)}`

export function nodeOfLease({ metadata }: StoredObject): NodeAddress {
  const [namespace = '', name = ''] = metadata.annotations?.[nodeAnnotation]?.split('/') ?? []
  return { namespace, name }
}

export function holderIn(lease: StoredObject): KeyHolder {
  const { annotations = {} } = lease.metadata
  return {
    key: (lease.spec as { holderIdentity?: string } | undefined)?.holderIdentity ?? revokedKey,
    serial: serialOf(lease),
    token: annotations[currentTokenAnnotation],
    spentTokens: annotations[tokensAnnotation]?.split(' ') ?? [],
  }
}

/** A Lease in the operator's namespace: deleting a site does not take it along, and a site's editors cannot write it. */
export function leaseOf(holder: KeyHolder, node: NodeAddress, namespace: string, before?: StoredObject): StoredObject {
  const annotations = {
    [nodeAnnotation]: `${node.namespace}/${node.name}`,
    [serialAnnotation]: String(holder.serial),
    ...(holder.token && { [currentTokenAnnotation]: holder.token }),
    ...(holder.spentTokens.length > 0 && { [tokensAnnotation]: holder.spentTokens.join(' ') }),
  }
  const { resourceVersion } = before?.metadata ?? {}
  return {
    apiVersion: 'coordination.k8s.io/v1',
    kind: 'Lease',
    metadata: { namespace, name: leaseNameOf(node), labels: { [holderLabel]: 'true' }, annotations, resourceVersion },
    spec: { holderIdentity: holder.key },
  }
}
