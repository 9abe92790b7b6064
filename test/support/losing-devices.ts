import { connections, execute, plcOf, program, resource, task } from './control-project.ts'
import type { Plant } from './plant.ts'
import { waitFor } from './wait.ts'
import { startWitnessDevice } from './witness-device.ts'

const exposed = { expose: ['hmi', 'opcua'] }
const channel = (name: string, direction: string, address: number) => ({
  name,
  type: 'UINT',
  direction,
  table: 'holdingRegister',
  address,
  ...exposed,
})

/**
 * `tank` and `meter` are lost and come back together; one holds its inputs and the other zeroes them. `panel` always
 * answers, and `ghost` never does. `Main` runs in every cycle, and `Batch` at the user event `batch`.
 */
export async function startLosableField() {
  const [field, panel, ghost] = [await startWitnessDevice(), await startWitnessDevice(), await startWitnessDevice()]
  await ghost.stopListening()
  field.set('holdingRegister', 0, 63)
  field.set('holdingRegister', 1, 7)
  const device = (name: string, { address }: typeof field, channels: object[], more = {}) =>
    resource('IoDevice', name, { modbusClient: address, pollInterval: '50ms', timeout: '30s', channels, ...more })
  const members = ['Level', 'Limit'].map((name) => ({ name, type: 'UINT' }))
  const manifests = [
    device('tank', field, [channel('Level', 'input', 0), channel('Valve', 'output', 10)]),
    device('meter', field, [channel('Flow', 'input', 1)], { onLinkLoss: 'zero' }),
    device('panel', panel, [channel('Knob', 'input', 0), channel('Gauge', 'output', 10)]),
    device('ghost', ghost, [channel('Speed', 'input', 0)]),
    program(
      'main',
      {
        Level: ['in DINT', exposed],
        Linked: ['in BOOL', exposed],
        Zones: ['in ARRAY[1..3] OF UINT', exposed],
        Vessel: ['in Vessel', exposed],
        Twice: ['out DINT', exposed],
        Hot: 'in BOOL',
        Chatter: 'in BOOL',
        Flip: 'local BOOL',
      },
      execute(`io.Twice = 2 * io.Level
        io.Flip = io.Chatter && !io.Flip
        cycle.alarm('TooHot', io.Hot || io.Flip)`),
      { types: [{ name: 'Vessel', members }] },
    ),
    program('batch', { Flow: ['in UINT', exposed] }, execute('')),
    task('main', { Main: 'main' }, { cycleTime: '20ms' }),
    task('batch', { Batch: 'batch' }, { userEvent: 'batch' }),
    connections('wires', [
      ['tank.Level', 'Main.Level'],
      ['tank.Quality', 'Main.Linked'],
      ['tank.Level', 'Main.Zones[2]'],
      ['tank.Level', 'Main.Vessel.Level'],
      ['tank.Level', 'panel.Gauge'],
      ['meter.Flow', 'Batch.Flow'],
    ]),
  ].join('')

  const until = (plant: Plant, isUp: boolean) =>
    waitFor(
      async () => {
        const read = plcOf(plant).read('tank.Quality', 'meter.Quality', 'Main.Linked', 'panel.Quality')
        return String(await read.catch(() => [])) === String([isUp, isUp, isUp, true])
      },
      () => `the links to be ${isUp ? 'up' : 'down'}:\n${plant.output}`,
    )
  return {
    manifests,
    device: field,
    lose: (plant: Plant) => field.stopListening().then(() => until(plant, false)),
    restore: (plant: Plant) => field.behave().then(() => until(plant, true)),
    stop: () => Promise.all([field.stopListening(), panel.stopListening()]),
  }
}

export type LosableField = Awaited<ReturnType<typeof startLosableField>>
