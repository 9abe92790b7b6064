import { controlPart, controlPartName } from '../../protocol/parts/control.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { defineDriver, PartError } from '../../runtime/driver.ts'
import { describeFault } from '../control/fault-text.ts'
import { projectFindings } from '../control/plc-status.ts'
import { LoadedProject } from '../data-space/data-space.ts'
import { plc } from '../plc.ts'
import { LoadFailure } from '../tasks/task-handle.ts'

export default defineDriver(controlPart, async (context) => {
  const core = await context.use(plc)
  core.events.on('status', () => context.setFindings(controlPartName, core.project ? projectFindings(core) : []))
  return {
    async apply({ hash, content }, abandoned) {
      try {
        await core.controller.apply(new LoadedProject(hash, content), abandoned)
      } catch (error) {
        if (!(error instanceof LoadFailure)) throw new PartError('ApplyFailed', errorMessage(error))
        const { reason, program } = error.fault
        const resource = program === undefined ? undefined : { kind: 'Program', name: program }
        throw new PartError(reason, `it did not load in ${describeFault(error.fault)}`, {
          permanent: reason !== 'WatchdogExpired',
          resource,
        })
      }
    },
    remove: ({ name }) => (name === controlPartName ? core.controller.unload() : undefined),
  }
})
