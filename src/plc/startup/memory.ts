import type { HostContext } from '../../runtime/host-context.ts'
import { releaseMemory } from '../../runtime/release-memory.ts'
import { plc } from '../plc.ts'
import { returnFreedMemory } from '../tasks/linux.ts'

const settleMs = 2000

/** The threads of a replaced project, and their compilers, leave much freed memory that the C library would keep. */
export default async function returnMemory(context: HostContext): Promise<void> {
  const { events } = await context.use(plc)
  const timer = setTimeout(() => {
    releaseMemory()
    returnFreedMemory()
  }, settleMs).unref()
  events.on('project', () => timer.refresh())
}
