import * as z from 'zod/mini'
import { bodyText } from '../../runtime/http/request-body.ts'
import type { BlobStore } from '../bodies/blob-store.ts'
import { parseArguments } from '../extensions/arguments.ts'
import type { FunctionSettings } from '../guest/function.ts'
import type { Extension } from '../isolates/extension.ts'

const count = z.optional(z.int().check(z.gte(0)))
const range = z.object({ offset: count, length: count })

/** `$input`, `response` and the rest that a Function's code is given. */
export function functionExtension(settings: FunctionSettings, uploads: BlobStore): Extension {
  return {
    guest: new URL('../guest/function.ts', import.meta.url),
    settings,
    operations: {
      'upload.text': async (_call, blob) => bodyText(await uploads.read(blob)),
      'upload.bytes'(_call, blob, offset, length) {
        const asked = parseArguments(range, { offset, length }, 'file.bytes(offset, length)')
        return uploads.read(blob, asked.offset, asked.length)
      },
    },
  }
}
