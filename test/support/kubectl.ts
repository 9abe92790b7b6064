import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { temporaryFolder } from './command-line.ts'

const installed = join(homedir(), '.cache/edgewright/cluster/bin/kubectl')

/** The one that `.ci/install-peers` installs, or else the one on PATH. */
export const kubectlPath = existsSync(installed) ? installed : 'kubectl'

/** A real kubectl with this kubeconfig and no other setting. */
export function kubectlFor(kubeconfig: string) {
  const environment = { ...process.env, KUBECONFIG: kubeconfig, KUBECACHEDIR: temporaryFolder() }
  return (args: string[], { input, env }: { input?: string; env?: Record<string, string> } = {}) =>
    new Promise<{ code: number; stdout: string; stderr: string; output: string }>((resolve, reject) => {
      const child = execFile(
        kubectlPath,
        args,
        { env: { ...environment, ...env }, maxBuffer: 2 ** 26 },
        (error, stdout, stderr) => {
          if (typeof error?.code === 'string') reject(error)
          else resolve({ code: error ? (error.code ?? 1) : 0, stdout, stderr, output: stdout + stderr })
        },
      )
      child.stdin?.on('error', () => undefined).end(input)
    })
}
