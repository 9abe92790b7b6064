import { hash } from 'node:crypto'
import type { ISessionContext, UAObject, UAVariable } from 'node-opcua-address-space'
import { BinaryStream } from 'node-opcua-binary-stream'
import { StatusCodes } from 'node-opcua-status-code'
import { TrustListDataType } from 'node-opcua-types'
import { DataType } from 'node-opcua-variant'
import { type PushedTrust, trustListParts } from './certificate-file.ts'
import { bindPushMethods, type Outcome, type PushTarget, recordPush } from './push-methods.ts'

interface OpenFile {
  handle: number
  isWriting: boolean
  bytes: Buffer
  position: number
}

const maxBytes = 1024 * 1024
const modes = { read: 1, replace: 6 }
const allParts = 0b1111

function encode(pushed: PushedTrust, mask: number): Buffer {
  const parts = trustListParts.map((part, bit) => [
    part,
    mask & (1 << bit) ? pushed[part].map((text) => Buffer.from(text, 'base64')) : [],
  ])
  const list = new TrustListDataType({ specifiedLists: mask, ...(Object.fromEntries(parts) as object) })
  const stream = new BinaryStream(list.binaryStoreSize())
  list.encode(stream)
  return stream.buffer
}

/** Parts that the file does not specify stay as they are. */
function merged(pushed: PushedTrust, bytes: Buffer): PushedTrust {
  const list = new TrustListDataType()
  list.decode(new BinaryStream(bytes))
  const parts = trustListParts.map((part, bit) => [
    part,
    list.specifiedLists & (1 << bit) ? (list[part] ?? []).map((der) => der.toString('base64')) : pushed[part],
  ])
  return Object.fromEntries(parts) as PushedTrust
}

/** The pushed part of the trust list, as the file of OPC UA part 12. A session has it open at most once. */
export function bindTrustListFile(object: UAObject, target: PushTarget): void {
  const { trust, store } = target
  const files = new WeakMap<object, OpenFile>()
  let lastHandle = 0
  const stamp = (): void =>
    (object.getChildByName('LastUpdateTime') as UAVariable | null)?.setValueFromSource({
      dataType: DataType.DateTime,
      value: new Date(),
    })
  const partFor = (isTrusted: boolean): keyof PushedTrust => (isTrusted ? 'trustedCertificates' : 'issuerCertificates')

  function open({ session }: ISessionContext, bytes: Buffer, isWriting = false): Outcome {
    files.set(session as object, { handle: ++lastHandle, isWriting, bytes, position: 0 })
    return [{ dataType: DataType.UInt32, value: lastHandle }]
  }

  const onFile =
    <Args extends unknown[]>(
      run: (file: OpenFile, args: Args, context: ISessionContext) => Outcome | Promise<Outcome>,
    ) =>
    ([handle, ...args]: [number, ...Args], context: ISessionContext): Outcome | Promise<Outcome> => {
      const file = files.get(context.session as object)
      return file?.handle === handle ? run(file, args, context) : StatusCodes.BadInvalidArgument
    }

  async function adopt(context: ISessionContext, next: () => PushedTrust, answer: Outcome = []): Promise<Outcome> {
    try {
      const pushed = next()
      if (encode(pushed, allParts).length > maxBytes) return StatusCodes.BadRequestTooLarge
      await trust.push(pushed)
    } catch {
      return StatusCodes.BadCertificateInvalid
    }
    await store.update({ pushedTrust: trust.pushed })
    stamp()
    await recordPush(target, context, 'TrustList')
    return answer
  }

  stamp()
  bindPushMethods(object, target, {
    Open([mode]: [number], context) {
      if (mode === modes.replace) return open(context, Buffer.alloc(0), true)
      return mode === modes.read ? open(context, encode(trust.pushed, allParts)) : StatusCodes.BadInvalidArgument
    },
    OpenWithMasks: ([mask]: [number], context) => open(context, encode(trust.pushed, mask & allParts)),
    Read: onFile((file, [length]: [number]) => {
      if (file.isWriting || length <= 0)
        return file.isWriting ? StatusCodes.BadInvalidState : StatusCodes.BadInvalidArgument
      const value = file.bytes.subarray(file.position, file.position + length)
      file.position += value.length
      return [{ dataType: DataType.ByteString, value }]
    }),
    Write: onFile((file, [data]: [Buffer | null]) => {
      if (!file.isWriting) return StatusCodes.BadInvalidState
      if (file.bytes.length + (data?.length ?? 0) > maxBytes) return StatusCodes.BadRequestTooLarge
      file.bytes = Buffer.concat([file.bytes, data ?? Buffer.alloc(0)])
      return []
    }),
    Close: onFile((_file, _none: [], { session }) => {
      files.delete(session as object)
      return []
    }),
    CloseAndUpdate: onFile(({ isWriting, bytes }, _none: [], context) => {
      if (!isWriting) return StatusCodes.BadInvalidState
      files.delete(context.session as object)
      return adopt(context, () => merged(trust.pushed, bytes), [{ dataType: DataType.Boolean, value: false }])
    }),
    AddCertificate([der, isTrusted]: [Buffer | null, boolean], context) {
      const part = partFor(isTrusted)
      return adopt(context, () => ({
        ...trust.pushed,
        [part]: [...new Set([...trust.pushed[part], der?.toString('base64') ?? ''])],
      }))
    },
    RemoveCertificate([thumbprint, isTrusted]: [string | null, boolean], context) {
      const part = partFor(isTrusted)
      const kept = trust.pushed[part].filter(
        (text) => hash('sha1', Buffer.from(text, 'base64')) !== thumbprint?.toLowerCase(),
      )
      return kept.length < trust.pushed[part].length
        ? adopt(context, () => ({ ...trust.pushed, [part]: kept }))
        : StatusCodes.BadInvalidArgument
    },
  })
}
