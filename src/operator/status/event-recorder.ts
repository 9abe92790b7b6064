import { randomBytes } from 'node:crypto'
import type { Logger } from 'pino'
import { isApiError } from '../../kube/api-error.ts'
import type { ApiObject, StoredObject } from '../../kube/api-object.ts'
import { KubeClient } from '../../kube/client.ts'
import { Allowance } from '../../pacing/allowance.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { readyOf, timestamp, type Verdict } from './conditions.ts'

/** Kubernetes Events, at a bounded rate so that they never crowd out status. */
export class EventRecorder {
  readonly #client: KubeClient
  readonly #log: Logger
  readonly #allowances = { Normal: new Allowance(50, 500), Warning: new Allowance(200, 100) }

  constructor(client: KubeClient, log: Logger) {
    this.#client = client
    this.#log = log
  }

  /** Tells of a verdict that the object's status did not have. */
  transition(before: StoredObject, { state, reason, message }: Verdict): void {
    const ready = readyOf(before)
    if (
      state === 'Progressing' ||
      (ready?.reason === reason && ready.observedGeneration === before.metadata.generation)
    )
      return
    void this.record(before, state === 'Ready' || state === 'Waiting' ? 'Normal' : 'Warning', reason, message)
  }

  /** Answers false where it may be worth trying again. */
  async record(subject: ApiObject, type: 'Normal' | 'Warning', reason: string, message: string): Promise<boolean> {
    if (!this.#allowances[type].take()) return true
    const {
      apiVersion,
      kind,
      metadata: { name, namespace, uid },
    } = subject
    const event = {
      apiVersion: 'v1',
      kind: 'Event',
      metadata: { name: `${name.slice(0, 200).replace(/\W+$/, '')}.${randomBytes(8).toString('hex')}`, namespace },
      involvedObject: { apiVersion, kind, name, namespace, uid },
      type,
      reason: reason.slice(0, 128),
      message: message.slice(0, 1000),
      count: 1,
      firstTimestamp: timestamp(),
      lastTimestamp: timestamp(),
      source: { component: 'edgewright' },
    }
    try {
      await this.#client.create(event)
      return true
    } catch (error) {
      this.#log.debug({ cause: errorMessage(error) }, 'an event could not be recorded')
      return isApiError(error)
    }
  }
}
