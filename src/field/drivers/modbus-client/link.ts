import { once } from 'node:events'
import { createRequire } from 'node:module'
import { connect } from 'node:net'
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js'
import { holdsBits, type ModbusTable, widthOf } from '../../../protocol/parts/io-device.ts'
import { type OpenLink, Refusal } from '../../io-link.ts'
import { ModbusTables } from '../../modbus/tables.ts'
import type { Terminal } from '../../terminals.ts'

const Modbus = createRequire(import.meta.url)('modbus-serial') as new () => ModbusRTU

/** With these a gateway says that the device behind it is not there. */
const gatewayExceptions = [10, 11]

interface AddressRun {
  table: ModbusTable | undefined
  address: number
  count: number
}

/** A gap is never bridged, since a device may refuse it, and no value is split. */
function grouped(terminals: readonly Terminal[], joins: 'neighbours' | 'overlaps'): Terminal[][] {
  const groups: (AddressRun & { members: Terminal[] })[] = []
  for (const terminal of terminals.toSorted(
    (a, b) => String(a.table).localeCompare(String(b.table)) || a.address - b.address,
  )) {
    const { table, address } = terminal
    const last = groups.at(-1)
    const count = last ? Math.max(last.count, address + widthOf(terminal) - last.address) : 0
    const reach = last ? last.address + last.count - (joins === 'overlaps' ? 1 : 0) : 0
    if (last && last.table === table && address <= reach && count <= (holdsBits(table) ? 1968 : 123)) {
      last.count = count
      last.members.push(terminal)
    } else groups.push({ table, address, count: widthOf(terminal), members: [terminal] })
  }
  return groups.map(({ members }) => members)
}

function runOf(group: readonly Terminal[]): AddressRun {
  const { table, address } = group[0] as Terminal
  return { table, address, count: Math.max(...group.map((each) => each.address + widthOf(each))) - address }
}

async function readRun(client: ModbusRTU, { table, address, count }: AddressRun): Promise<number[]> {
  if (table === 'holdingRegister') return (await client.readHoldingRegisters(address, count)).data
  if (table === 'inputRegister') return (await client.readInputRegisters(address, count)).data
  return (await (table === 'coil' ? client.readCoils(address, count) : client.readDiscreteInputs(address, count))).data
    .slice(0, count)
    .map(Number)
}

function writeRun(client: ModbusRTU, { table, address, count }: AddressRun, tables: ModbusTables): Promise<unknown> {
  const cells = [...tables.cells(table, address, count)]
  if (table !== 'coil') return client.writeRegisters(address, cells)
  // Simple devices know how to write one coil, and not several.
  return count === 1 ? client.writeCoil(address, cells[0] === 1) : client.writeCoils(address, cells.map(Boolean))
}

function classified(error: unknown): Error {
  const { message = String(error), modbusCode } = error as { message?: string; modbusCode?: number }
  return modbusCode === undefined || gatewayExceptions.includes(modbusCode) ? new Error(message) : new Refusal(message)
}

const modbusClient: OpenLink = async ({ settings, signal }) => {
  const { host = '', port = 502, unitId = 1 } = settings().modbusClient ?? {}
  const [received, sent] = [new ModbusTables(), new ModbusTables()]
  // The socket is ours, since the library lets a request wait on after its connection has been reset.
  const socket = connect({ host, port, noDelay: true }).on('error', () => undefined)
  await once(socket, 'connect', { signal }).catch((error: unknown) => {
    socket.destroy()
    throw error
  })
  const client = new Modbus()
  client.on('error', () => undefined)
  client.setID(unitId)
  await client.linkTCP(socket, { port })
  let failRequest: (error: Error) => void = () => undefined
  const closed = (): Error => new Error('the device closed the connection')
  socket.on('close', () => failRequest(closed()))
  const ask = <T>(request: () => Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      if (socket.destroyed) return reject(closed())
      failRequest = reject
      request().then(resolve, (error: unknown) => reject(classified(error)))
    })

  return {
    close: () => void socket.destroy(),
    setOutputs(values) {
      for (const [terminal, value] of values) sent.set(terminal, value)
    },
    requestsFor: (writes, reads) => [
      ...grouped(writes, 'neighbours').map((group) => ({ writes: group, reads: [] })),
      ...grouped(reads, 'neighbours').map((group) => ({ writes: [], reads: group })),
    ],
    apart: (writes) => grouped(writes, 'overlaps'),
    async perform({ writes, reads }) {
      const run = runOf(writes.length > 0 ? writes : reads)
      if (writes.length > 0) await ask(() => writeRun(client, run, sent))
      else received.cells(run.table, run.address, run.count).set(await ask(() => readRun(client, run)))
      return { values: new Map(reads.map((terminal) => [terminal.key, received.get(terminal)])) }
    },
  }
}

export default modbusClient
