/** A Machine that counts in its storage and then in its database, so that the two are never more than one apart. */
export const tallyMachine = (more: object = {}) => ({
  source: `
    const table = () => database.query('CREATE TABLE IF NOT EXISTS counts (n INTEGER, padding BLOB)')
    const state = async () => new RouteResult({
      stored: (await storage.getValue('count')) ?? 0,
      rows: (await table(), await database.query('SELECT count(*) AS n FROM counts'))[0].n,
    })
    route('GET', 'state', state)
    route('GET', 'add', async () => {
      await table()
      await storage.setValue('count', ((await storage.getValue('count')) ?? 0) + 1)
      await database.query('INSERT INTO counts VALUES (1, randomblob(20000))')
      return state()
    })`,
  ...more,
})

export const ovenProgram = {
  ports: [
    { name: 'Setpoint', type: 'DINT', direction: 'in', initial: 20, retain: true },
    { name: 'Cycles', type: 'DINT', direction: 'out' },
  ],
  source: 'export function execute(io) { io.Cycles++ }',
}

export const ovenTask = { cycleTime: '20ms', watchdogTime: '30s', programs: [{ name: 'Oven', program: 'oven' }] }
