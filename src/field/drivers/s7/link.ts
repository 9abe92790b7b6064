import type { IoAnswer, IoRequest, OpenLink } from '../../io-link.ts'
import { JobError, readJob } from './messages.ts'
import { Reader } from './reader.ts'
import { LimitsShrunk, Session } from './session.ts'
import { Writer } from './writer.ts'

/** S7 has no empty question, so this one reads a flag byte. Even a refusal shows that the CPU is there. */
async function checkPresence(session: Session): Promise<void> {
  try {
    await session.run(readJob([{ area: 'M', start: 0, length: 1 }]))
  } catch (error) {
    if (!(error instanceof JobError)) throw error
  }
}

const s7: OpenLink = async (context) => {
  const session = new Session(context)
  const close = (): void => session.close()
  context.signal.throwIfAborted()
  context.signal.addEventListener('abort', close)
  await session.connect().finally(() => context.signal.removeEventListener('abort', close))
  const [reader, writer] = [new Reader(session), new Writer(session)]

  async function perform({ writes, reads }: IoRequest): Promise<IoAnswer> {
    try {
      if (writes.length + reads.length === 0) await checkPresence(session)
      const unwritten = await writer.write(writes)
      return { ...(await reader.read(reads)), unwritten }
    } catch (error) {
      if (error instanceof LimitsShrunk) return perform({ writes, reads })
      throw error
    }
  }

  return {
    declare: (outputs) => writer.declare(outputs),
    setOutputs: (values) => writer.setValues(values),
    requestsFor: (writes, reads) => [
      ...writer.groups(writes).map((group) => ({ writes: group, reads: [] })),
      ...reader.groups(reads).map((group) => ({ writes: [], reads: group })),
    ],
    apart: (writes) => writes.map((terminal) => [terminal]),
    perform(request) {
      session.isWithdrawn = false
      return perform(request)
    },
    withdraw: () => void (session.isWithdrawn = true),
    // Each part of a long request gets the device's `timeout`, unless the node is in haste to deliver a safe value.
    overtime: (patienceMs) =>
      patienceMs < context.settings().timeoutMs ? 0 : Math.max(0, session.answeredAt + patienceMs - performance.now()),
    close,
  }
}

export default s7
