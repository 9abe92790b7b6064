import type { Logger } from 'pino'
import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { Backoff } from '../../pacing/backoff.ts'
import { keyOf } from '../../project/project.ts'
import { canonicalJson } from '../../resources/content-hash.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { type Kind, kinds, type Reason } from '../../resources/generated/kinds.ts'
import { refOf } from '../../resources/resource.ts'
import type { ObjectCache } from '../object-cache.ts'
import { type Assessment, isStalled, readyOf, type Status, statusOf } from './conditions.ts'
import type { EventRecorder } from './event-recorder.ts'

interface WriterContext {
  client: KubeClient
  cache: ObjectCache
  events: EventRecorder
  log: Logger
  signal: AbortSignal
}

interface Pending {
  object: StoredObject
  assessment: Assessment
  since: number
  dueAt: number
  backoff?: Backoff
}

const parallelWrites = 16
/** Most changes settle sooner, and then cost one write. */
const newGenerationMs = 1500
const sameGenerationMs = 10_000
/** A fleet reports node by node; what it reports within this time is one write. */
const failureMs = 200
const countsMs = 5000
/** The mistakes that lie between two objects, of which a tool may have applied only one so far. */
const betweenObjects = new Set<string>([
  'ReferenceNotFound',
  'UnknownPort',
  'WrongDirection',
  'TypeMismatch',
  'PortAlreadyConnected',
  'Duplicate',
] satisfies Reason[])
const restOfCommitMs = 5000

const mayBeHalfACommit = ({ verdict }: Assessment): boolean =>
  verdict.state === 'Stalled' && betweenObjects.has(verdict.reason)

/** Such a mistake is shown at once, and is `Stalled` only if it lasts. Its first write brings the next assessment. */
function asFirstTold(object: StoredObject, assessment: Assessment): Assessment {
  const { verdict } = assessment
  if (!mayBeHalfACommit(assessment)) return assessment
  const ready = readyOf(object)
  const isTold = ready?.reason === verdict.reason && ready.observedGeneration === object.metadata.generation
  return isTold ? assessment : { ...assessment, verdict: { ...verdict, state: 'Failing' } }
}

function patienceFor(object: StoredObject, assessment: Assessment): number {
  const { verdict } = assessment
  const isNew = (object.status as Status | undefined)?.observedGeneration !== object.metadata.generation
  const ready = readyOf(object)
  if (verdict.state === 'Ready') return 0
  // Flux looks as soon as it has applied a fix, and fails it for a `Stalled` that is left over.
  if (!isNew && isStalled(object) && verdict.state !== 'Stalled') return 0
  if (mayBeHalfACommit(assessment)) return restOfCommitMs
  if (!isNew && ready?.reason === verdict.reason && object.kind in kinds && kinds[object.kind as Kind].runsOnNodes)
    return countsMs
  if (verdict.state !== 'Progressing') return failureMs
  return isNew || ready?.status !== 'True' ? newGenerationMs : sameGenerationMs
}

/** Writes each status once it differs and has stood for a moment, and never for nothing. */
export class StatusWriter {
  writes = 0
  readonly #context: WriterContext
  readonly #pending = new Map<string, Pending>()
  readonly #writing = new Set<string>()
  /** What was last found of each object. Reassessing it to the same result costs no comparison with the API's copy. */
  readonly #agreed = new WeakMap<StoredObject, string>()
  #timer: NodeJS.Timeout | undefined
  #scheduled = false

  constructor(context: WriterContext) {
    this.#context = context
    context.signal.addEventListener('abort', () => clearTimeout(this.#timer))
  }

  set(object: StoredObject, found: Assessment): void {
    const assessment = asFirstTold(object, found)
    const key = keyOf(object)
    const text = JSON.stringify(assessment)
    if (!this.#writing.has(key) && (this.#agreed.get(object) === text || !this.#differs(object, assessment))) {
      this.#agreed.set(object, text)
      this.#pending.delete(key)
      return
    }
    const before = this.#pending.get(key)
    const isSameWait = before?.assessment.verdict.state === assessment.verdict.state
    const since = isSameWait ? before.since : performance.now()
    const dueAt = before?.backoff ? before.dueAt : since + patienceFor(object, assessment)
    this.#pending.set(key, { object, assessment, since, dueAt, backoff: before?.backoff })
    this.#wake()
  }

  /** The API holds what was last found of this object, or lacks only a `Stalled` for a reason that it gives already. */
  isSettled(object: StoredObject): boolean {
    const pending = this.#pending.get(keyOf(object))
    return (!pending || mayBeHalfACommit(pending.assessment)) && !this.#writing.has(keyOf(object))
  }

  #differs(object: StoredObject, assessment: Assessment): boolean {
    return canonicalJson(statusOf(object, assessment)) !== canonicalJson(object.status)
  }

  #wake(): void {
    if (this.#scheduled) return
    this.#scheduled = true
    setImmediate(() => this.#startWrites())
  }

  #startWrites(): void {
    this.#scheduled = false
    clearTimeout(this.#timer)
    if (this.#context.signal.aborted) return
    const now = performance.now()
    let next = Infinity
    for (const [key, pending] of this.#pending) {
      if (this.#writing.size >= parallelWrites) return
      if (pending.dueAt > now) next = Math.min(next, pending.dueAt)
      else if (!this.#writing.has(key)) void this.#write(key, pending)
    }
    if (next < Infinity) this.#timer = setTimeout(() => this.#startWrites(), next - now + 1)
  }

  async #write(key: string, pending: Pending): Promise<void> {
    const { client, cache, events, log, signal } = this.#context
    const { assessment } = pending
    const { namespace, uid, generation } = pending.object.metadata
    const object = cache.get(namespace, refOf(pending.object))
    this.#pending.delete(key)
    if (
      !object ||
      object.metadata.uid !== uid ||
      object.metadata.generation !== generation ||
      !this.#differs(object, assessment)
    )
      return
    this.#writing.add(key)
    try {
      const patch = [
        { op: 'test', path: '/metadata/uid', value: uid },
        { op: 'add', path: '/status', value: statusOf(object, assessment) },
      ]
      this.writes++
      cache.absorb(await client.patch(addressOf(object), 'json', patch, { subresource: 'status', signal }))
      events.transition(object, assessment.verdict)
    } catch (error) {
      if (isApiError(error, 404) || signal.aborted) return
      log.warn({ resource: key, cause: errorMessage(error) }, 'a status could not be written')
      const backoff = pending.backoff ?? new Backoff(250, 30_000)
      this.#pending.set(key, {
        ...pending,
        ...this.#pending.get(key),
        backoff,
        dueAt: performance.now() + backoff.nextMs(),
      })
    } finally {
      this.#writing.delete(key)
      this.#wake()
    }
  }
}
