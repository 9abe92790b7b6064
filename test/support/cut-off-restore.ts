import { once } from 'node:events'
import { ApiProxy, type Call } from './api-proxy.ts'
import { spawnEdgewright, temporaryFolder } from './command-line.ts'
import { waitFor } from './wait.ts'

/** Runs `restore control-plane` until it makes a write that `hangs`, and kills it there. */
export async function cutOffRestore(file: string, kubeconfig: string, hangs: (write: Call) => boolean) {
  const proxy = await ApiProxy.before({ kubeconfig })
  let [isHung, output] = [false, '']
  proxy.intercept = (call) => call.method !== 'GET' && hangs(call) && (isHung = true)
  const words = ['restore', 'control-plane', file, '--kubeconfig', proxy.kubeconfig]
  const child = spawnEdgewright(words, { cwd: temporaryFolder() })
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  const closed = once(child, 'close')
  try {
    await waitFor(
      () => isHung && proxy.calls.filter(({ isOpen, status }) => isOpen && !status).length === 1,
      () => `the restore to hang: ${output}`,
    )
  } finally {
    child.kill('SIGKILL')
    await closed
    proxy.close()
  }
}
