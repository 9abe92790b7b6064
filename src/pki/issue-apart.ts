// A node makes one or two certificates in its life. The library would keep 8 MB, so a process of its own loads it.
import { fork } from 'node:child_process'
import type * as issue from './issue.ts'

type Jobs = Pick<typeof issue, 'createRequest' | 'createSelfSigned'>
type Result<Name extends keyof Jobs> = Awaited<ReturnType<Jobs[Name]>>

const loader = new URL('../../bin/load-typescript.js', import.meta.url).href

export function issueApart<Name extends keyof Jobs>(
  job: Name,
  argument: Parameters<Jobs[Name]>[0],
): Promise<Result<Name>> {
  const child = fork(import.meta.filename, [job, JSON.stringify(argument)], {
    execArgv: ['--import', loader],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  })
  return new Promise((resolve, reject) => {
    child.once('message', (result) => resolve(result as Result<Name>)).once('error', reject)
    child.once('disconnect', () => reject(new Error('the process that makes a certificate ended early')))
  })
}

if (import.meta.main) {
  const [job, argument] = process.argv.slice(2) as [keyof Jobs, string]
  const jobs: Jobs = await import('./issue.ts')
  process.send?.(await jobs[job](JSON.parse(argument) as never), () => process.exit())
}
