import type { TaskDefinition } from '../../ports/control-project.ts'
import { plcOversightService } from '../../protocol/services/plc-oversight.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { plc } from '../plc.ts'
import { isTimed } from '../tasks/watchdog.ts'

const fieldSilentAfterMs = 200

/** The first timed task's watchdog to expire. An event task's counts only while it runs. */
function watchdogMsOf(tasks: readonly TaskDefinition[]): number {
  const timed = tasks.filter((task) => isTimed(task) && task.watchdogUs > 0).map(({ watchdogUs }) => watchdogUs)
  return (timed.length > 0 ? Math.min(...timed) : Math.max(0, ...tasks.map(({ watchdogUs }) => watchdogUs))) / 1000
}

export default async function serveOversight(context: HostContext): Promise<void> {
  const { controller } = await context.use(plc)
  let last = { pulse: controller.field.pulse, at: performance.now() }
  context.serve(plcOversightService, {
    heartbeat() {
      const { field, tasks, fault } = controller
      if (field.pulse === undefined || field.pulse !== last.pulse) last = { pulse: field.pulse, at: performance.now() }
      if (performance.now() - last.at > fieldSilentAfterMs)
        throw new CodedError('Conflict', 'the thread of the field devices stands still')
      return {
        watchdogMs: tasks && watchdogMsOf(tasks.space.project.definition.tasks),
        isRestoring: context.isRestoring(),
        fault: fault?.reason,
      }
    },
    expectRunning: () => controller.latch.expectEcho(),
    async giveUp({ names }, { user }) {
      const channels = await controller.field.giveUp(names)
      if (channels.length === 0)
        throw new CodedError(
          'NotFound',
          'no removed output of that name waits for its safe value; "edgewright plc status" lists them',
        )
      const message = `${user}: GiveUp ${channels.join(', ')}`.slice(0, 1000)
      context.notify({
        name: 'Security.Arp.Plc.GiveUp',
        sender: 'PLC',
        severity: 'Warning',
        message,
        payload: { user },
      })
      return channels
    },
  })
}
