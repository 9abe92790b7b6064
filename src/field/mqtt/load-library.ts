import { createRequire } from 'node:module'
import { setTimeout as delay } from 'node:timers/promises'
import type { MqttClient } from 'mqtt'

/** The larger packages that `mqtt` needs. One that it no longer has is skipped. */
const parts = [
  'readable-stream/lib/ours/errors',
  'readable-stream/lib/internal/streams/readable',
  'readable-stream/lib/internal/streams/duplex',
  'readable-stream',
  'mqtt-packet',
  'worker-timers-broker',
  'worker-timers',
  'lru-cache',
]

let loading: Promise<typeof MqttClient> | undefined

async function loadInSteps(): Promise<typeof MqttClient> {
  const require = createRequire(createRequire(import.meta.url).resolve('mqtt'))
  for (const part of parts) {
    try {
      require(part)
    } catch {
      // If the library needs it, the last step says so.
    }
    await delay(1)
  }
  return (require('mqtt') as { MqttClient: typeof MqttClient }).MqttClient
}

/** In one piece the library would block the thread for about 100 ms, so other devices get turns in between. */
export function loadMqttClient(): Promise<typeof MqttClient> {
  return (loading ??= loadInSteps().catch((error: unknown) => {
    loading = undefined
    throw error
  }))
}
