import { posix } from 'node:path'
import { cyclesPer, type TaskDefinition } from '../../ports/control-project.ts'
import { shortName } from '../../ports/layout.ts'
import type { PortRef } from '../../ports/port-directory.ts'
import { formatType, sizeOf } from '../../ports/types.ts'
import {
  type LogColumn,
  type LoggerContent,
  loggerSessionPart,
  type LoggerTrigger,
  maxRingBytes,
} from '../../protocol/parts/logger-session.ts'
import { milliseconds } from '../../resources/duration.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { linkTriggerSteps } from '../control/logger-trigger.ts'
import { controlKinds, type NodePorts, nodePorts } from '../control/node-ports.ts'
import { durationWithin } from '../control/tasks.ts'
import type { Field, LinkContext, PartDraft } from '../part-linker.ts'

type Session = Resource<'LoggerSession'>

/** With `taskContext` the intervals are the task's own. */
const taskContextPublishMs = 100
const spareMs = 5000
/** Room for the table's description and a few rows. With less, every row would start a new file. */
const [emptyFileBytes, bytesPerVariable] = [20_000, 1000]

class SessionLinker {
  readonly #session: Session
  readonly #field: Field
  readonly #ports: NodePorts

  constructor(session: Session, field: Field, ports: NodePorts) {
    this.#session = session
    this.#field = field
    this.#ports = ports
  }

  link(): LoggerContent | undefined {
    const { spec, metadata } = this.#session
    const { type, dst, rollover, maxFiles, maxFileSize, deleteRatio, writeInterval, storeChangesOnly, tsfmt } =
      spec.datasink
    const name = spec.name ?? metadata.name
    if (name.startsWith('PCWE_'))
      this.#field.at('name').error('Invalid', 'names that begin with PCWE_ are reserved; choose another')
    if (type === 'volatile' && (dst !== undefined || rollover))
      this.#field.at('datasink').warn('FieldIgnored', 'a volatile sink has no file; remove dst and rollover')
    const leastBytes = emptyFileBytes + spec.variables.length * bytesPerVariable
    if (maxFileSize < leastBytes)
      this.#field.at('datasink', 'maxFileSize').error('Invalid', `so many variables need at least ${leastBytes} bytes`)
    const publishMs = spec.taskContext
      ? taskContextPublishMs
      : durationWithin(this.#field.at('publishInterval'), spec.publishInterval, 1000, 3.6e9) / 1000
    const sources = this.#sources(publishMs)
    const trigger = spec.triggerCondition && this.#trigger(spec.triggerCondition, sources?.[0]?.task)
    const file = type === 'db' ? this.#file(dst ?? `${metadata.name}.db`) : undefined
    if (!sources || (spec.triggerCondition && !trigger)) return undefined
    for (const source of sources) this.#checkRing(source)
    const sink = { maxFileSize, deleteRatio, maxFiles: rollover && maxFiles !== 0 ? Math.max(-1, maxFiles) : 1 }
    return { name, file, sources, publishMs, writeInterval, trigger, changesOnly: storeChangesOnly, tsfmt, ...sink }
  }

  #checkRing({ task, capacity, columns }: LoggerContent['sources'][number]): void {
    const sizes = columns.map(({ variable }) => sizeOf(this.#ports.directory.resolve(variable).type))
    if (capacity * sizes.reduce((sum, size) => sum + size, 0) <= maxRingBytes) return
    const message = `the ring buffer of ${task} would take more than 256 MiB; lower this, or publishInterval`
    this.#field.at('bufferCapacity').error('Invalid', message)
  }

  #file(dst: string): string {
    const file = posix.normalize(dst)
    if (/^(\/|\.\.(\/|$)|\.$)|\/$|\0/.test(file) || /(\.\d+|-wal|-shm|-journal)$/.test(file)) {
      this.#field
        .at('datasink', 'dst')
        .error('Invalid', 'must be a file within the datalogger folder that does not end in a number, such as level.db')
    }
    return file
  }

  #task(field: Field, name: string): TaskDefinition | undefined {
    const { tasks } = this.#ports.project
    const task = tasks.find((each) => each.name === name) ?? tasks.find((each) => each.resource === name)
    if (!task) field.reference('Task', name)
    return task
  }

  readonly #resolve = (field: Field, path: string): PortRef | undefined => {
    const ref = this.#ports.resolve(field, path)
    if (ref?.type.kind !== 'array' && ref?.type.kind !== 'struct') return ref
    field.error('InvalidType', `${shortName(ref.path)} is ${formatType(ref.type)}; list its members or elements`)
    return undefined
  }

  #sources(publishMs: number): LoggerContent['sources'] | undefined {
    const { variables, taskContext, samplingInterval, bufferCapacity } = this.#session.spec
    const { tasks } = this.#ports.project
    const context = taskContext === undefined ? undefined : this.#task(this.#field.at('taskContext'), taskContext)
    const refs = variables.map((path, index) => this.#resolve(this.#field.at('variables', index), path))
    // What belongs to no task is sampled by the first of the session that does.
    const fallback =
      refs.find((ref) => ref?.port.task)?.port.task ?? tasks.find(({ trigger }) => trigger.kind === 'cyclic')?.name
    const seen = new Set<string>()
    const columns = refs.flatMap((ref, index): LogColumn[] => {
      const task = context?.name ?? ref?.port.task ?? fallback
      if (ref && !task)
        this.#field.at('variables', index).error('Invalid', 'there is no cyclic Task that could sample it; declare one')
      if (!ref || !task) return []
      // SQLite does not tell column names apart by case.
      if (seen.has(ref.path.toLowerCase()))
        this.#field.at('variables', index).error('Duplicate', 'it is listed twice; remove one')
      seen.add(ref.path.toLowerCase())
      return [{ task, variable: ref.path, type: formatType(ref.type) }]
    })
    if (columns.length < variables.length || (taskContext !== undefined && !context)) return undefined
    return Array.from(
      Map.groupBy(columns, ({ task }) => task),
      ([name, own]) => {
        const task = tasks.find((each) => each.name === name)
        const every = context ? 1 : cyclesPer(milliseconds(samplingInterval), task)
        const sampleUs = task?.trigger.kind === 'cyclic' ? every * task.trigger.cycleTimeUs : undefined
        const sampleMs = (sampleUs ?? 1000) / 1000
        const needed = Math.ceil(publishMs / sampleMs)
        if (bufferCapacity && bufferCapacity < needed && sampleUs) {
          this.#field
            .at('bufferCapacity')
            .warn(
              'BufferTooSmall',
              `${name} takes ${needed} samples between two publications; raise it, or leave it out`,
            )
        }
        return {
          task: name,
          every,
          sampleUs,
          capacity: bufferCapacity ?? Math.ceil((publishMs + spareMs) / sampleMs) + 1,
          columns: own,
        }
      },
    )
  }

  #trigger(
    condition: NonNullable<Session['spec']['triggerCondition']>,
    firstTask: string | undefined,
  ): LoggerTrigger | undefined {
    const field = this.#field.at('triggerCondition')
    const { taskContext = this.#session.spec.taskContext, preCycles, postCycles } = condition
    const linked = linkTriggerSteps(field, condition, this.#resolve)
    const task =
      taskContext === undefined
        ? (linked?.refs[0]?.port.task ?? firstTask)
        : this.#task(field.at('taskContext'), taskContext)?.name
    return linked && task
      ? { task, paths: linked.refs.map(({ path }) => path), steps: linked.steps, preCycles, postCycles }
      : undefined
  }
}

export default async function linkLoggerSessions(context: LinkContext): Promise<PartDraft<LoggerContent>[]> {
  const ports = await context.derive(nodePorts)
  const owners = new Map<string, string>()
  return context.all('LoggerSession').map((session) => {
    const field = context.specField(session)
    const content = new SessionLinker(session, field, ports).link()
    for (const [claim, place] of [
      [content && `the name ${content.name}`, field.at('name')],
      [content?.file && `the file ${content.file}`, field.at('datasink', 'dst')],
    ] as const) {
      if (claim && owners.has(claim))
        place.error('Duplicate', `LoggerSession/${owners.get(claim)} has ${claim} already; choose another`)
      else if (claim) owners.set(claim, session.metadata.name)
    }
    const dependsOn = [...controlKinds.flatMap((kind): Resource[] => context.all(kind)).map(refOf), ...ports.invalid]
    return { type: loggerSessionPart, name: session.metadata.name, sources: [refOf(session)], dependsOn, content }
  })
}
