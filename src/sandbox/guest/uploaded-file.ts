import type { BlobInfo } from './body.ts'
import type { GuestCall } from './guest.ts'

/** An item of `$input.files`. Its content stays on disk until the code asks for some. */
export class UploadedFile {
  readonly key: string
  readonly filename: string
  readonly size: number
  readonly mimeType: string
  readonly #blob: BlobInfo
  readonly #call: GuestCall

  constructor(key: string, blob: BlobInfo, call: GuestCall) {
    this.key = key
    this.filename = blob.name ?? ''
    this.size = blob.size
    this.mimeType = blob.mimeType
    this.#blob = blob
    this.#call = call
  }

  bytes(offset?: number, length?: number): Promise<Uint8Array> {
    return this.#call.ask('upload.bytes', this.#blob, offset, length)
  }

  text(): Promise<string> {
    return this.#call.ask('upload.text', this.#blob)
  }

  toBlobInfo(): BlobInfo {
    return this.#blob
  }
}
