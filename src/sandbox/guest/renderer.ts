import type { GuestModule } from './guest.ts'

type Exports = Record<string, unknown> | ((request: unknown) => unknown)

/** The default export of a module, however it was written. */
export function mainExport(exports: unknown): (input: unknown) => unknown {
  const found =
    typeof exports === 'function'
      ? exports
      : ((exports as Exports & { default?: unknown })?.default ?? (exports as { render?: unknown })?.render)
  if (typeof found !== 'function') throw new TypeError('the module must export a function')
  return found as (input: unknown) => unknown
}

const install: GuestModule = (guest) =>
  guest.handle('render', async (request, call) => mainExport(await guest.run('module', call))(request))

export default install
