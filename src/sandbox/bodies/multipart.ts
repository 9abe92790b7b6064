import type { Readable } from 'node:stream'
import { Busboy } from '@fastify/busboy'
import { errorMessage } from '../../resources/error-message.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { megabyte } from '../../runtime/http/request-body.ts'
import type { FormEntry } from '../guest/body.ts'
import type { BlobScope } from './blob-store.ts'

const maxParts = 1000
const maxFieldBytes = megabyte

const malformed = (error: unknown): HttpError =>
  error instanceof HttpError ? error : new HttpError(400, `the multipart body cannot be read: ${errorMessage(error)}`)

/** Keeps the fields in memory, and streams the files to disk. */
export async function readMultipart(stream: Readable, contentType: string, blobs: BlobScope): Promise<FormEntry[]> {
  const entries: (FormEntry | Promise<FormEntry>)[] = []
  const files: Readable[] = []
  const allowance = { limitMb: blobs.limitMb, used: 0 }
  let fieldBytes = 0
  try {
    await new Promise((resolve, reject) => {
      const parser = new Busboy({
        headers: { 'content-type': contentType },
        limits: { parts: maxParts, fieldSize: maxFieldBytes },
      })
      parser.on('field', (name, value, _nameCut, valueCut) => {
        fieldBytes += value.length
        if (valueCut || fieldBytes > maxFieldBytes)
          reject(new HttpError(413, "the form's text fields are over the limit of 1 MB"))
        else entries.push([name ?? '', value])
      })
      parser.on('file', (key, file, name, _encoding, mimeType) => {
        files.push(file.on('error', reject))
        // A browser sends a file input that was left empty as a file without a name.
        if (name === '') return void file.resume()
        const entry = blobs.create(file, { mimeType, name }, allowance).then((blob): FormEntry => [key ?? '', blob])
        entry.catch(reject)
        entries.push(entry)
      })
      parser.on('partsLimit', () => reject(new HttpError(413, `the form has over ${maxParts} parts`)))
      parser.on('error', reject).on('finish', resolve)
      if (stream.destroyed) reject(new Error('it was cut off'))
      stream.on('error', reject).pipe(parser)
    })
    return await Promise.all(entries.map(async (entry) => entry))
  } catch (error) {
    stream.unpipe().resume()
    for (const file of files) file.destroy()
    throw malformed(error)
  }
}
