// Lets a process or thread import our TypeScript source, quickly and also from under node_modules.
import { lstatSync, mkdirSync } from 'node:fs'
import { createRequire, enableCompileCache, registerHooks } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { strippedSource } from './stripped-source.js'

const source = new URL('../src/', import.meta.url).href

/** What lies there is run, so it counts only if nobody else can write to it. */
function privateCache() {
  const folder = process.env.EDGEWRIGHT_CACHE ?? join(tmpdir(), `edgewright-cache-${process.getuid()}`)
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    const found = lstatSync(folder)
    return found.isDirectory() && found.uid === process.getuid() && (found.mode & 0o022) === 0 ? folder : undefined
  } catch {
    return undefined
  }
}

const cache = privateCache()
if (cache) enableCompileCache(join(cache, 'compiled'))

process.removeAllListeners('warning').on('warning', (warning) => {
  if (warning.name !== 'ExperimentalWarning') console.error(`${warning.name}: ${warning.message}`)
})

process.on('uncaughtExceptionMonitor', (error) => {
  if (error?.code === 'ERR_DLOPEN_FAILED' && /version .(GLIBC|GLIBCXX|CXXABI)_/.test(error.message))
    createRequire(import.meta.url)('./unfit-system.js').exitAsUnfit(`a system library is too old: ${error.message}`)
})

registerHooks({
  load(url, context, nextLoad) {
    // zod would otherwise load its messages in fifty languages into every thread.
    if (url.endsWith('/zod/v4/locales/index.js'))
      return { format: 'module', shortCircuit: true, source: "export { default as en } from './en.js'" }
    if (!url.startsWith(source) || !url.endsWith('.ts')) return nextLoad(url, context)
    return { format: 'module', shortCircuit: true, source: strippedSource(url, cache && join(cache, 'stripped')) }
  },
})
