import { createPrivateKey, X509Certificate } from 'node:crypto'
import type { AddressSpace, UAObject } from 'node-opcua-address-space'
import { ObjectIds, ObjectTypeIds } from 'node-opcua-constants'
import { type NodeId, resolveNodeId } from 'node-opcua-nodeid'
import { type StatusCode, StatusCodes } from 'node-opcua-status-code'
import { DataType, VariantArrayType } from 'node-opcua-variant'
import { createApplicationRequest, createRsaKey } from '../../field/opc-ua/issue-certificates.ts'
import { applicationUriOf, unfitnessForOpcUa } from '../../pki/application-certificate.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import { bindPushMethods, type PushTarget, recordPush } from './push-methods.ts'
import { bindTrustListFile } from './trust-list-file.ts'

type Update = [
  group: NodeId,
  type: NodeId,
  certificate: Buffer | null,
  issuers: Buffer[] | null,
  keyFormat: string | null,
  key: Buffer | null,
]

const groupId = ObjectIds.ServerConfiguration_CertificateGroups_DefaultApplicationGroup
const typeId = ObjectTypeIds.RsaSha256ApplicationCertificateType

const isOurs = (group: NodeId, type: NodeId): boolean =>
  (group.isEmpty() || group.value === groupId) &&
  (type.isEmpty() ||
    [typeId, ObjectTypeIds.RsaMinApplicationCertificateType, ObjectTypeIds.ApplicationCertificateType].includes(
      type.value as number,
    ))

/** `keys` are those that the certificate may belong to where none comes with it. */
function identityIn(
  [, , der, issuers, keyFormat, givenKey]: Update,
  keys: string[],
  uri: string,
): Identity | StatusCode {
  if (givenKey?.length && keyFormat !== 'PEM') return StatusCodes.BadNotSupported
  try {
    const chain = [der ?? Buffer.alloc(0), ...(issuers ?? [])].map((each) => new X509Certificate(each))
    const [leaf] = chain as [X509Certificate]
    const cert = chain.map((each) => each.toString()).join('')
    const key = (givenKey?.length ? [givenKey.toString()] : keys).find((each) =>
      leaf.checkPrivateKey(createPrivateKey(each)),
    )
    if (!key) return StatusCodes.BadSecurityChecksFailed
    if (leaf.validToDate < new Date() || leaf.validFromDate > new Date()) return StatusCodes.BadCertificateTimeInvalid
    if (unfitnessForOpcUa(cert)) return StatusCodes.BadCertificateInvalid
    return applicationUriOf(cert) === uri ? { cert, key } : StatusCodes.BadCertificateUriInvalid
  } catch {
    return StatusCodes.BadCertificateInvalid
  }
}

/** Certificate push as in OPC UA part 12. A new certificate takes effect with ApplyChanges, which calls `onReplaced`. */
export function bindPushManagement(space: AddressSpace, target: PushTarget, onReplaced: () => void): void {
  const { identity, trust, store } = target
  const group = space.findNode(resolveNodeId(groupId)) as UAObject
  let requestedKey: string | undefined
  let pending: Identity | undefined
  group.getPropertyByName('CertificateTypes')?.setValueFromSource({
    dataType: DataType.NodeId,
    arrayType: VariantArrayType.Array,
    value: [resolveNodeId(typeId)],
  })
  bindTrustListFile(group.getComponentByName('TrustList') as UAObject, target)

  bindPushMethods(space.findNode(resolveNodeId(ObjectIds.ServerConfiguration)) as UAObject, target, {
    async CreateSigningRequest([ofGroup, type, subject, needsNewKey]: [NodeId, NodeId, string | null, boolean]) {
      if (!isOurs(ofGroup, type)) return StatusCodes.BadInvalidArgument
      const key = needsNewKey ? (requestedKey = await createRsaKey()) : identity.current.key
      return createApplicationRequest({ ...identity.current, key }, identity, subject ?? undefined).then(
        (value) => [{ dataType: DataType.ByteString, value }],
        () => StatusCodes.BadInvalidArgument,
      )
    },
    UpdateCertificate(update: Update) {
      if (!isOurs(update[0], update[1])) return StatusCodes.BadInvalidArgument
      const found = identityIn(update, [requestedKey ?? [], identity.current.key].flat(), identity.uri)
      if (!('cert' in found)) return found
      pending = found
      return [{ dataType: DataType.Boolean, value: true }]
    },
    async ApplyChanges(_none, context) {
      const pushedIdentity = pending
      if (!pushedIdentity) return []
      await store.update({ pushedIdentity })
      identity.current = pushedIdentity
      pending = requestedKey = undefined
      await recordPush(target, context, 'Certificate')
      onReplaced()
      return []
    },
    GetRejectedList: () => [
      { dataType: DataType.ByteString, arrayType: VariantArrayType.Array, value: [...trust.rejected.values()] },
    ],
  })
}
