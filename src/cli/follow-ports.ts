import { pause } from '../pacing/backoff.ts'
import type { LiveValues, plcService } from '../protocol/services/plc.ts'
import type { Client } from '../rpc/service.ts'

export interface ShownValues extends LiveValues {
  /** The PLC has stopped answering, so these are the last values that it sent. */
  silent?: boolean
}

const heartbeat = { everyMs: 1000, answerWithinMs: 4000 }

function asSilent({ state, ports }: LiveValues, sourceTime: number): ShownValues {
  const marked = ports.map((port) => ({ ...port, flaw: port.flaw ?? { grade: 'stale' as const, sourceTime } }))
  return { timestamp: Date.now(), state, silent: true, ports: marked }
}

/**
 * Shows the present values, and then each change, until `show` answers false. Values are sent only when they change,
 * so a question beside them tells a silent PLC from a quiet one.
 */
export async function followPorts(
  plc: Client<typeof plcService.methods>,
  request: { paths: string[]; intervalMs: number },
  show: (values: ShownValues) => boolean,
): Promise<void> {
  const ending = new AbortController()
  const { signal } = ending
  let last: LiveValues | undefined
  let heardAt = Date.now()
  let isShownSilent = false

  async function listenForSilence(): Promise<void> {
    for (await pause(heartbeat.everyMs, signal); !signal.aborted; await pause(heartbeat.everyMs, signal)) {
      const askedAt = Date.now()
      const patience = AbortSignal.any([signal, AbortSignal.timeout(heartbeat.answerWithinMs)])
      await plc.status(undefined, { signal: patience }).then(
        () => (heardAt = Date.now()),
        () => undefined,
      )
      const isSilent = heardAt < askedAt
      if (!last || signal.aborted || isSilent === isShownSilent) continue
      isShownSilent = isSilent
      show(isSilent ? asSilent(last, heardAt) : { ...last, timestamp: heardAt })
    }
  }

  void listenForSilence()
  try {
    for await (last of plc.watch(request)) {
      heardAt = Date.now()
      isShownSilent = false
      if (!show(last)) return
    }
  } catch (error) {
    // A table stays on the screen above the error.
    if (last && !isShownSilent) show(asSilent(last, heardAt))
    throw error
  } finally {
    ending.abort()
  }
}
