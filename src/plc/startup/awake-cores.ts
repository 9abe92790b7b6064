import { closeSync, openSync, writeSync } from 'node:fs'
import type { HostContext } from '../../runtime/host-context.ts'
import { plc } from '../plc.ts'

const fastCycleUs = 5000

/** The kernel grants the request for as long as the file is open. Answers nothing without the right to ask. */
function requestNoSleep(): number | undefined {
  try {
    const request = openSync('/dev/cpu_dma_latency', 'w')
    writeSync(request, Int32Array.of(0))
    return request
  } catch {
    return undefined
  }
}

/** A core that has gone to sleep takes longer to wake than the rest of a fast cycle. */
export default async function keepCoresAwake(context: HostContext): Promise<void> {
  const { controller, events } = await context.use(plc)
  let request: number | undefined
  events.on('status', () => {
    const { settings, realTime, tasks } = controller
    const isFast = tasks?.handles.some(
      ({ task: { trigger } }) => trigger.kind === 'cyclic' && trigger.cycleTimeUs <= fastCycleUs,
    )
    if (isFast && settings.realTime && realTime.granted?.priority && settings.keepCoresAwake)
      request ??= requestNoSleep()
    else if (request !== undefined) {
      closeSync(request)
      request = undefined
    }
  })
}
