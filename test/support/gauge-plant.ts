import { connections, execute, program, task } from './control-project.ts'

/**
 * A sensor and its limit in one unit. `Guard.Trips` counts the cycles in which their units differed, or in which the
 * wire was missing, so it stays at 0 while only whole versions run.
 */
export const gaugePlant = (unit: number) => ({
  'a-sensor.yaml': program('a-sensor', { P: 'out DINT' }, execute(`io.P = ${unit}`)),
  'main.yaml': task('main', { Sensor: 'a-sensor', Guard: 'z-guard' }),
  'wires.yaml': connections('wires', [['Sensor.P', 'Guard.P']]),
  'z-guard.yaml': program(
    'z-guard',
    { P: 'in DINT', Trips: ['out DINT', { retain: true }] },
    execute(`if (io.P !== ${unit}) io.Trips++`),
  ),
})
