// A change may move a topic to another device of this thread. That device then neither waits for the next message, nor
// takes a retained one for new.
import type { IoSettings } from '../../../protocol/parts/io-device.ts'
import { endpointOf } from '../../device-driver.ts'
import type { TopicInputs } from './topic-inputs.ts'

/** The new device may still be connecting when the old one lets go. */
const graceMs = 15_000

/** By place, with the time when each was withdrawn. */
const offers = new Map<string, Map<TopicInputs, number>>()
const places = new WeakMap<TopicInputs, string>()
let sweptAt = 0

/** Equal for devices that get the same messages. */
const placeOf = (settings: IoSettings, topic: string): string =>
  JSON.stringify([endpointOf(settings), settings.credentials?.login?.username, settings.mqtt?.retainedInputs, topic])

function sweep(now: number): void {
  if (now - sweptAt < 1000) return
  sweptAt = now
  for (const [place, offered] of offers) {
    for (const [inputs, withdrawnAt] of offered) if (now - withdrawnAt > graceMs) offered.delete(inputs)
    if (offered.size === 0) offers.delete(place)
  }
}

export function offerInputs(settings: IoSettings, topic: string, inputs: TopicInputs): void {
  const place = placeOf(settings, topic)
  places.set(inputs, place)
  offers.set(place, (offers.get(place) ?? new Map<TopicInputs, number>()).set(inputs, Infinity))
}

export function withdrawInputs(inputs: TopicInputs): void {
  offers.get(places.get(inputs) ?? '')?.set(inputs, performance.now())
  sweep(performance.now())
}

/** A device that came into being at `since` inherits nothing from one that had gone before that. */
export function inheritInputs(settings: IoSettings, topic: string, since: number): TopicInputs | undefined {
  const earliest = Math.max(since, performance.now() - graceMs)
  const offered = [...(offers.get(placeOf(settings, topic)) ?? [])]
  return offered.find(([, withdrawnAt]) => withdrawnAt >= earliest)?.[0].copy()
}
