import type * as esbuild from 'esbuild'

const idleMs = 1000
let jobs = 0
let idleTimer: NodeJS.Timeout | undefined

/** Every use of esbuild goes through here, since its process is stopped as soon as it is idle. */
async function withBundler<T>(job: (bundler: typeof esbuild) => Promise<T>): Promise<T> {
  jobs++
  clearTimeout(idleTimer)
  const bundler = await import('esbuild')
  try {
    return await job(bundler)
  } finally {
    if (--jobs === 0) idleTimer = setTimeout(() => void bundler.stop(), idleMs).unref()
  }
}

export const build: typeof esbuild.build = (options) => withBundler((bundler) => bundler.build(options))

export const transform: typeof esbuild.transform = (input, options) =>
  withBundler((bundler) => bundler.transform(input, options))
