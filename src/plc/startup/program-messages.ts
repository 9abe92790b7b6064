import { Allowance } from '../../protocol/allowance.ts'
import { userNameProblem } from '../../protocol/notifications/names.ts'
import { fillTemplate, maxPayloadFields } from '../../protocol/notifications/template.ts'
import { severities } from '../../protocol/services/notifications.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { isJsonObject } from '../../resources/schema/crd.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { alarms } from '../alarms/alarm-table.ts'
import type { ProgramMessage } from '../data-space/message-queue.ts'
import { plc } from '../plc.ts'

const perSecond = 100

/** Passes on the notifications and alarms that programs post. */
export default async function relayProgramMessages(context: HostContext): Promise<void> {
  const [{ events }, table] = await Promise.all([context.use(plc), context.use(alarms)])
  const allowance = new Allowance(perSecond, 1000 / perSecond)
  const complaints = new Allowance(5, 10_000)

  function notify([, name = '', template = '', given, json]: ProgramMessage, task: string): void {
    const severity = severities.find((each) => each === given)
    const problem = userNameProblem(name) ?? (severity ? undefined : `severity is one of ${severities.join(', ')}`)
    if (problem || !severity) throw new Error(problem)
    const fields: unknown = json ? JSON.parse(json) : undefined
    const payload = isJsonObject(fields) ? fields : undefined
    if (Object.keys(payload ?? {}).length > maxPayloadFields)
      throw new Error(`a payload has at most ${maxPayloadFields} fields`)
    if (!allowance.take())
      throw new Error(`programs may send ${perSecond} a second; send one only when something changes`)
    const message = payload ? fillTemplate(template, payload) : template
    context.notify({ name, sender: `Task/${task}`, severity, message, payload })
  }

  events.on('message', (message, task) => {
    const [kind, id = '', template = '', , json = ''] = message
    try {
      if (kind === 'alarm') table.set(id, template, JSON.parse(json))
      else notify(message, task)
    } catch (error) {
      if (!complaints.take()) return
      context.notify({
        name: 'Arp.Plc.Esm.MessageRefused',
        sender: 'Esm',
        severity: 'Warning',
        message: `the ${kind} "${id}" of task ${task}: ${errorMessage(error)}`,
      })
    }
  })
}
