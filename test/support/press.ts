import type { Fleet } from './fleet.ts'

/** A program whose ports tell which version runs, and for how many cycles the PLC has run without a fresh start. */
export function pressProgram(version: number, statements = '') {
  return {
    ports: [
      { name: 'Version', type: 'DINT', direction: 'out' },
      { name: 'Cycles', type: 'DINT', direction: 'out' },
      { name: 'Pressure', type: 'DINT', direction: 'out' },
      { name: 'Idle', type: 'BOOL', direction: 'in', initial: true },
      { name: 'Worn', type: 'BOOL', direction: 'in' },
    ],
    source: `export function execute(io) { io.Version = ${version}; io.Cycles++; io.Pressure = 5; ${statements} }`,
  }
}

export const pressTask = { cycleTime: '20ms', watchdogTime: '30s', programs: [{ name: 'Press', program: 'press' }] }

/** Version 1 on every node. */
export async function declarePress(fleet: Fleet) {
  await fleet.put('Program', 'press', pressProgram(1))
  await fleet.put('Task', 'main', pressTask)
  await fleet.ready('Task', 'main')
  await fleet.ready('Program', 'press')
}

/** Its route `state` answers its version, and a number that is new with each start. */
export const counterMachine = (version: number, more: object = {}) => ({
  source: `const start = Math.random(); route('GET', 'state', async () => new RouteResult({ version: ${version}, start }))`,
  ...more,
})
