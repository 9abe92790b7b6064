import { fileURLToPath } from 'node:url'
import { build } from '../../linker/bundler.ts'

/** The guest's core and some extensions as one script, which evaluates to a function that starts them. */
export interface GuestBundle {
  script: string
  /** V8's compiled form, kept by the first isolate for the next ones. */
  cachedData?: unknown
}

const core = new URL('../guest/start-guest.ts', import.meta.url)

function entryText(modules: readonly URL[]): string {
  const from = (file: URL): string => JSON.stringify(fileURLToPath(file))
  return [
    `import { startGuest } from ${from(core)}`,
    ...modules.map((file, index) => `import module${index} from ${from(file)}`),
    `export const start = startGuest.bind(undefined, [${modules.map((_file, index) => `module${index}`).join()}])`,
  ].join('\n')
}

/** Bundles guest code when a workload first needs it. */
export class GuestBundles {
  readonly #bundles = new Map<string, Promise<GuestBundle>>()

  get(modules: readonly URL[]): Promise<GuestBundle> {
    const key = modules.join()
    let bundle = this.#bundles.get(key)
    if (!bundle) {
      bundle = this.#build(modules)
      this.#bundles.set(key, bundle)
      bundle.catch(() => this.#bundles.delete(key))
    }
    return bundle
  }

  async #build(modules: readonly URL[]): Promise<GuestBundle> {
    const { outputFiles } = await build({
      stdin: { contents: entryText(modules), resolveDir: import.meta.dirname },
      bundle: true,
      write: false,
      format: 'iife',
      globalName: 'bundle',
      platform: 'browser',
      // bcryptjs looks for it as it loads. Timers belong to a call, so no library has them.
      define: { setTimeout: 'undefined' },
      minifyWhitespace: true,
      legalComments: 'none',
      logLevel: 'silent',
      tsconfigRaw: {},
    })
    return { script: `(() => { 'use strict'; ${outputFiles[0]?.text}\nreturn bundle.start })()` }
  }
}
