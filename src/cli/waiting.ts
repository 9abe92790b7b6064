import { setTimeout as delay } from 'node:timers/promises'
import type { Command } from 'commander'
import type { StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { keyOf } from '../project/project.ts'
import { readAgain, type Readiness, readinessOf } from '../project/readiness.ts'
import { formatRef, refOf } from '../resources/resource.ts'
import { printable } from './colour.ts'
import { durationOption } from './duration-option.ts'
import { ProgressLine } from './progress-line.ts'
import { readSites } from './read-sites.ts'

/** A resource may still be Stalled from before the change that mends it. */
const stalledForGoodMs = 3000
const lookForCauseEveryMs = 2000

export function withTimeoutOption(command: Command, fallback = '2m'): Command {
  return command.addOption(durationOption('--timeout <duration>', 'how long to wait', fallback))
}

function judge(awaited: StoredObject, now: StoredObject | undefined, goal: 'ready' | 'gone'): Readiness {
  if (goal === 'ready') return readinessOf(now)
  if (now?.metadata.uid !== awaited.metadata.uid) return { state: 'Ready', message: '' }
  return { state: 'Progressing', message: `it waits for the finalizers ${now?.metadata.finalizers?.join(', ')}` }
}

/** Whether one of these only waits for a Stalled resource, which need not be among those that are waited for. */
async function isHeldUp(client: KubeClient, objects: readonly StoredObject[]): Promise<boolean> {
  for (const [namespace, members] of Map.groupBy(objects, ({ metadata }) => metadata.namespace)) {
    const refs = new Set(members.map((object) => formatRef(refOf(object))))
    const causes = (await readSites(client, namespace)).flatMap((site) => site.causes)
    if (causes.some(({ stalled, affected }) => stalled && affected.some((ref) => refs.has(ref)))) return true
  }
  return false
}

/** Answers whether all reached the goal. For each that did not, it prints why and sets the exit code. */
export async function waitUntil(
  goal: 'ready' | 'gone',
  client: KubeClient,
  objects: readonly StoredObject[],
  timeoutMs: number,
): Promise<boolean> {
  const began = performance.now()
  let stalledSince: number | undefined
  let lookedAt = began
  using progress = new ProgressLine('Waiting')
  for (let pause = 50; ; pause = Math.min(pause * 1.5, 1000)) {
    const current = await readAgain(client, objects)
    const laggards = objects
      .map((object) => ({ object, ...judge(object, current.get(keyOf(object)), goal) }))
      .filter(({ state }) => state !== 'Ready')
    const [first] = laggards
    if (!first) return true
    progress.text = `${objects.length - laggards.length} of ${objects.length} ${goal}; ${formatRef(refOf(first.object))}: ${first.message}`

    const now = performance.now()
    if (laggards.some(({ state }) => state === 'Stalled')) stalledSince ??= now
    else if (goal === 'ready' && now - lookedAt >= lookForCauseEveryMs) {
      lookedAt = now
      const waiting = laggards.map(({ object }) => object)
      stalledSince = (await isHeldUp(client, waiting)) ? (stalledSince ?? now) : undefined
    }
    if (now - began >= timeoutMs || now - (stalledSince ?? now) >= stalledForGoodMs) {
      progress[Symbol.dispose]()
      for (const { object, message } of laggards) {
        console.error(
          printable(`error: ${formatRef(refOf(object))} is not ${goal === 'ready' ? 'Ready' : 'gone'}: ${message}`),
        )
      }
      process.exitCode = 1
      return false
    }
    await delay(pause)
  }
}
