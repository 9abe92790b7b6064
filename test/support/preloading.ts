import { join } from 'node:path'
import { temporaryFolder } from './command-line.ts'

/** The environment in which each process and each thread first runs this CommonJS script. */
export const preloading = (script: string) => ({
  NODE_OPTIONS: `--require ${join(temporaryFolder({ 'preload.cjs': script }), 'preload.cjs')}`,
})
