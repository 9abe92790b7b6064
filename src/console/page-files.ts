import { execFile } from 'node:child_process'
import { hash } from 'node:crypto'
import { createRequire } from 'node:module'
import { basename, extname, join } from 'node:path'
import { promisify } from 'node:util'
import { gzipSync } from 'node:zlib'
import type { BuildOptions } from 'esbuild'

export interface PageFile {
  type: string
  etag: string
  text: string
  gzipped: Buffer
}

const types: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
}

const options: BuildOptions = {
  absWorkingDir: join(import.meta.dirname, 'page'),
  entryPoints: ['index.html', 'icon.svg', 'main.tsx'],
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'bundled',
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  // A tsconfig.json counts for nothing once it lies under node_modules.
  jsx: 'automatic',
  jsxImportSource: 'preact',
  write: false,
}

const script = `require(process.argv[1]).build(JSON.parse(process.argv[2])).then(({ outputFiles }) =>
  process.stdout.write(JSON.stringify(outputFiles.map(({ path, text }) => [path, text]))))`

/** The page, by file name. A process of its own bundles it, so that the memory for that goes back to the node. */
export async function bundlePage(): Promise<Map<string, PageFile>> {
  const esbuild = createRequire(import.meta.url).resolve('esbuild')
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', script, esbuild, JSON.stringify(options)], {
    maxBuffer: 16 * 1024 * 1024,
  })
  return new Map(
    (JSON.parse(stdout) as [string, string][]).map(([path, text]) => [
      basename(path),
      {
        type: `${types[extname(path)]}; charset=utf-8`,
        etag: `W/"${hash('sha256', text).slice(0, 32)}"`,
        text,
        gzipped: gzipSync(text),
      },
    ]),
  )
}
