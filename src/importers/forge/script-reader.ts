import { readFileSync } from 'node:fs'
import { extname } from 'node:path'
import type { Loader, Plugin } from 'esbuild'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { isPlainUtf8 } from '../../resources/reading/decode-text.ts'
import { decodeSourceLeniently } from '../../resources/reading/source-code.ts'

/** Reads an app's scripts and what they import. By itself, esbuild takes every file for UTF-8. */
export class ScriptReader {
  readonly warnings: Diagnostic[] = []

  readonly plugin: Plugin = {
    name: 'decode-scripts',
    setup: (build) =>
      build.onLoad({ filter: /\.([cm]?[jt]s|[jt]sx|json)$/, namespace: 'file' }, ({ path }) => {
        if (path.includes('/node_modules/') || isPlainUtf8(readFileSync(path))) return undefined
        return { contents: this.read(path), loader: extname(path).replace(/^\.[cm]?/, '') as Loader }
      }),
  }

  read(path: string): string {
    const { text, warning } = decodeSourceLeniently(path, readFileSync(path))
    if (warning) this.warnings.push(warning)
    return text.replace(/^\uFEFF/, '')
  }
}
