import { inflateSync, zstdDecompressSync } from 'node:zlib'
import { type Bundle, BundleError } from '../bundle.ts'
import { BundleBuilder } from './bundle-builder.ts'

// SquashFS 4.0, read from memory so that nothing has to be mounted. No well-kept reader exists on npm.

const compressors: Record<number, string> = { 2: 'lzma', 3: 'lzo', 4: 'xz', 5: 'lz4' }
const inodeType = { folder: 1, file: 2, link: 3, longFolder: 8, longFile: 9, longLink: 10 }
const metadataBytes = 8192
const storedPlain = 1 << 24
const noFragment = 0xff_ff_ff_ff
const maxDepth = 64

export const isSquashFs = (bytes: Buffer): boolean => bytes.toString('latin1', 0, 4) === 'hsqs'

class Image {
  readonly #bytes: Buffer
  readonly #builder = new BundleBuilder()
  readonly #blockSize: number
  readonly #blocks = new Map<number, { data: Buffer; next: number }>()
  #fragment: { index: number; data: Buffer } | undefined

  constructor(bytes: Buffer) {
    const compressor = compressors[bytes.readUInt16LE(20)]
    if (compressor)
      throw new BundleError(
        undefined,
        `the image is compressed with ${compressor}; make it with "mksquashfs -comp gzip" or zstd`,
        'Unsupported',
      )
    this.#bytes = bytes
    this.#blockSize = Math.min(1 << 20, bytes.readUInt32LE(12))
  }

  read(): Bundle {
    this.#visit('', this.#bytes.readUInt32LE(34), this.#bytes.readUInt16LE(32), 0)
    return this.#builder.finish()
  }

  #offset = (at: number): number => Number(this.#bytes.readBigUInt64LE(at))

  #unpack(at: number, length: number, isPlain: boolean, maxOutputLength: number): Buffer {
    const stored = this.#bytes.subarray(at, at + length)
    if (stored.length < length) throw new RangeError('it is cut off')
    return isPlain
      ? stored
      : (this.#bytes.readUInt16LE(20) === 1 ? inflateSync : zstdDecompressSync)(stored, { maxOutputLength })
  }

  /** Answers a function that takes the next bytes of a table. */
  #cursor(block: number, skip: number): (length: number) => Buffer {
    let ahead: Buffer = Buffer.alloc(0)
    const take = (length: number): Buffer => {
      if (length > 1 << 22) throw new RangeError('a table is too long')
      while (ahead.length < length) {
        const header = this.#bytes.readUInt16LE(block)
        const size = header & 0x7fff
        const found = this.#blocks.get(block) ?? {
          data: this.#unpack(block + 2, size, header > size, metadataBytes),
          next: block + 2 + size,
        }
        this.#blocks.set(block, found)
        ahead = Buffer.concat([ahead, found.data])
        block = found.next
      }
      const taken = ahead.subarray(0, length)
      ahead = ahead.subarray(length)
      return taken
    }
    take(skip)
    return take
  }

  #visit(path: string, block: number, offset: number, depth: number): void {
    const take = this.#cursor(this.#offset(64) + block, offset)
    const header = take(16)
    const type = header.readUInt16LE(0)
    this.#builder.reserve(0)
    if (depth > maxDepth) throw new BundleError(path, `folders are nested deeper than ${maxDepth} levels`)
    if (type === inodeType.link || type === inodeType.longLink)
      return this.#builder.addLink(path, take(take(8).readUInt32LE(4)).toString())
    if (type === inodeType.file || type === inodeType.longFile)
      return this.#builder.addFile(path, this.#content(type, take), (header.readUInt16LE(2) & 0o111) !== 0)
    if (type !== inodeType.folder && type !== inodeType.longFolder)
      throw new BundleError(path, 'it is a device, a pipe or a socket; remove it')
    const inode = take(type === inodeType.folder ? 16 : 24)
    const [start, size, skip] =
      type === inodeType.folder
        ? [inode.readUInt32LE(0), inode.readUInt16LE(8), inode.readUInt16LE(10)]
        : [inode.readUInt32LE(8), inode.readUInt32LE(4), inode.readUInt16LE(18)]
    // A folder's size counts three bytes that are not there.
    if (size <= 3) return
    const listing = this.#cursor(this.#offset(72) + start, skip)(size - 3)
    for (let at = 0; at < listing.length;) {
      const [count, inodeBlock] = [listing.readUInt32LE(at) + 1, listing.readUInt32LE(at + 4)]
      at += 12
      for (let index = 0; index < count; index++) {
        const end = at + 9 + listing.readUInt16LE(at + 6)
        this.#visit(
          `${path && `${path}/`}${listing.toString('utf8', at + 8, end)}`,
          inodeBlock,
          listing.readUInt16LE(at),
          depth + 1,
        )
        at = end
      }
    }
  }

  #content(type: number, take: (length: number) => Buffer): Buffer {
    const inode = take(type === inodeType.file ? 16 : 40)
    const [start, fragment, tailAt, size] =
      type === inodeType.file
        ? [inode.readUInt32LE(0), inode.readUInt32LE(4), inode.readUInt32LE(8), inode.readUInt32LE(12)]
        : [
            Number(inode.readBigUInt64LE(0)),
            inode.readUInt32LE(28),
            inode.readUInt32LE(32),
            Number(inode.readBigUInt64LE(8)),
          ]
    this.#builder.reserve(size)
    const content = Buffer.alloc(size)
    const blocks = (fragment === noFragment ? Math.ceil : Math.floor)(size / this.#blockSize)
    for (let [index, at] = [0, start]; index < blocks; index++) {
      const stored = take(4).readUInt32LE()
      // A block of zeros is not stored.
      if (stored > 0)
        this.#unpack(at, stored % storedPlain, stored >= storedPlain, this.#blockSize).copy(
          content,
          index * this.#blockSize,
        )
      at += stored % storedPlain
    }
    if (fragment !== noFragment) this.#fragmentAt(fragment).copy(content, blocks * this.#blockSize, tailAt)
    return content
  }

  #fragmentAt(index: number): Buffer {
    if (this.#fragment?.index !== index) {
      const entry = this.#cursor(this.#offset(this.#offset(80) + 8 * (index >> 9)), (index % 512) * 16)(16)
      const stored = entry.readUInt32LE(8)
      this.#fragment = {
        index,
        data: this.#unpack(
          Number(entry.readBigUInt64LE(0)),
          stored % storedPlain,
          stored >= storedPlain,
          this.#blockSize,
        ),
      }
    }
    return this.#fragment.data
  }
}

export const readSquashFs = (bytes: Buffer): Bundle => new Image(bytes).read()
