import { expect } from 'vitest'
import { resource } from './control-project.ts'
import type { Plant } from './plant.ts'
import { answerOf } from './workloads.ts'

/** A threshold that any use of memory crosses. */
export const ram = (spec: object) => ({
  name: 'Ram.Any',
  upperThresh: 0,
  upperDur: '100ms',
  lowerDur: '100ms',
  ...spec,
})

/** The SystemMonitor of a plant that may start later. */
export const monitorOf = (plant: () => Plant) => ({
  declare: (spec: object) => plant().apply({ 'monitor.yaml': resource('SystemMonitor', 'site', spec) }),
  pressure: () => expect.poll(() => plant().condition('EdgeNode', 'local', 'MemoryPressure')),
  told: async () =>
    (await answerOf(plant().fetch('/v1/notifications?prefix=Arp.System.Monitoring'))).body.notifications.map(
      ({ severity, message }) => `${severity} ${message}`,
    ),
})
