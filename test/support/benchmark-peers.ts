import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

/** The folder of a package that only benchmarks need. It is installed into the cache when it is first asked for. */
export function benchmarkPeer(name: string) {
  const prefix = join(homedir(), '.cache/edgewright/npm', name.replace('/', '-'))
  const folder = join(prefix, 'node_modules', name)
  if (!existsSync(folder)) {
    mkdirSync(prefix, { recursive: true })
    execFileSync('npm', ['install', '--prefix', prefix, '--no-audit', '--no-fund', '--ignore-scripts', name], {
      stdio: ['ignore', 'ignore', 'inherit'],
    })
  }
  return folder
}
