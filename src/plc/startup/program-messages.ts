import { Allowance } from '../../pacing/allowance.ts'
import { severities } from '../../protocol/services/notifications.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { isJsonObject } from '../../resources/schema/crd.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { userNameProblem } from '../../runtime/notifications/names.ts'
import { fillTemplate, maxPayloadFields } from '../../runtime/notifications/template.ts'
import { AlarmIntake } from '../alarms/alarm-intake.ts'
import { parseOrigin } from '../alarms/alarm-origin.ts'
import { alarms } from '../alarms/alarm-table.ts'
import type { ProgramMessage } from '../data-space/message-queue.ts'
import { plc } from '../plc.ts'

const perSecond = 100

/** Passes on the notifications and alarms that programs post. */
export default async function relayProgramMessages(context: HostContext): Promise<void> {
  const [{ events, project }, table] = await Promise.all([context.use(plc), context.use(alarms)])
  const intake = new AlarmIntake(table)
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

  function complain([kind, name]: ProgramMessage, task: string, error: unknown): void {
    if (!complaints.take()) return
    context.notify({
      name: 'Arp.Plc.Esm.MessageRefused',
      sender: 'Esm',
      severity: 'Warning',
      message: `the ${kind} "${name}" of task ${task}: ${errorMessage(error)}`,
    })
  }

  intake.follow(project?.definition)
  events.on('project', (next) => intake.follow(next?.definition))
  events.on('starting', (kind) => intake.starting(kind))
  events.on('message', (message, task) => {
    const [kind, name = '', template = '', origin = '', json = ''] = message
    const refuse = (error: unknown): void => complain(message, task, error)
    try {
      if (kind === 'alarm') intake.take({ name, origin: parseOrigin(origin), template, json, refuse })
      else notify(message, task)
    } catch (error) {
      refuse(error)
    }
  })
}
