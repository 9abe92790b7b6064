import { errorMessage } from '../../resources/error-message.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { restartsLeft } from '../control/restarts-left.ts'
import { plc } from '../plc.ts'

/** Carries out `spec.plc.restartAfterFault`: a bounded number of warm starts, for sites that nobody attends. */
export default async function restartAfterFaults(context: HostContext): Promise<void> {
  const { controller, events } = await context.use(plc)
  let pending: { purpose: string; timer: NodeJS.Timeout } | undefined

  let isRestarting = false

  async function restart(maxAttempts: number): Promise<void> {
    const attempt = controller.latch.restarts + 1
    const message = `The PLC restarts after a fault, attempt ${attempt} of ${maxAttempts}`
    context.notify({
      name: 'Arp.Plc.Esm.RestartAfterFault',
      sender: 'Esm',
      severity: 'Warning',
      message,
      payload: { attempt },
    })
    isRestarting = true
    await controller
      .restartAfterFault()
      .catch((error: unknown) => context.log.warn({ cause: errorMessage(error) }, 'the PLC did not restart'))
    isRestarting = false
    plan()
  }

  function next(): { purpose: string; afterMs: number; act: () => unknown } | undefined {
    const { settings, latch, state } = controller
    if (!settings.restartAfterFault || isRestarting) return undefined
    const { maxAttempts, delayMs, resetAfterMs } = settings.restartAfterFault
    if (restartsLeft(controller) > 0)
      return { purpose: `restart ${latch.restarts} ${delayMs}`, afterMs: delayMs, act: () => restart(maxAttempts) }
    if (state !== 'Running' || latch.restarts === 0) return undefined
    return { purpose: `reset ${resetAfterMs}`, afterMs: resetAfterMs, act: () => latch.setRestarts(0) }
  }

  function plan(): void {
    const due = next()
    if (due?.purpose === pending?.purpose) return
    clearTimeout(pending?.timer)
    pending = due && { purpose: due.purpose, timer: setTimeout(() => void due.act(), due.afterMs).unref() }
  }

  events.on('status', plan)
}
