import { EventEmitter, once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import type { NetworkNamespace } from './network-namespace.ts'
import type { Actions } from './packet-peer-process.ts'

/** Sends and answers real packets inside a namespace, until that is removed. */
export function packetPeer(namespace: NetworkNamespace): Actions {
  const child = namespace.spawn(process.execPath, join(import.meta.dirname, 'packet-peer-process.ts'))
  const answers = new EventEmitter()
  let calls = 0
  child.stderr.pipe(process.stderr)
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { id, result } = JSON.parse(line)
    answers.emit(id, result)
  })
  const call = (action: string) => async (argument: unknown) => {
    const id = String(++calls)
    child.stdin.write(`${JSON.stringify({ id, action, argument })}\n`)
    return (await once(answers, id))[0]
  }
  return { serve: call('serve'), relay: call('relay'), tcp: call('tcp'), udp: call('udp') }
}
