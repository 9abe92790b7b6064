import { createRequire } from 'node:module'
import { setTimeout as delay } from 'node:timers/promises'
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js'
import { holdsBits, type IoChannel, type ModbusTable, widthOf } from '../../protocol/parts/io-device.ts'
import type { IoDriver } from './io-driver.ts'
import { ModbusTables } from './modbus-tables.ts'

const Modbus = createRequire(import.meta.url)('modbus-serial') as new () => ModbusRTU

interface AddressRun {
  table: ModbusTable | undefined
  address: number
  count: number
}

/** Neighbouring addresses go in one request. A gap is never bridged, since a device may refuse it, and no value is split. */
export function requestsFor(channels: readonly IoChannel[]): AddressRun[] {
  const blocks: AddressRun[] = []
  for (const channel of channels.toSorted(
    (a, b) => String(a.table).localeCompare(String(b.table)) || a.address - b.address,
  )) {
    const { table, address } = channel
    const last = blocks.at(-1)
    const count = last ? Math.max(last.count, address + widthOf(channel) - last.address) : 0
    if (
      last &&
      last.table === table &&
      address <= last.address + last.count &&
      count <= (holdsBits(table) ? 1968 : 123)
    )
      last.count = count
    else blocks.push({ table, address, count: widthOf(channel) })
  }
  return blocks
}

async function readBlock(client: ModbusRTU, { table, address, count }: AddressRun): Promise<number[]> {
  if (table === 'holdingRegister') return (await client.readHoldingRegisters(address, count)).data
  if (table === 'inputRegister') return (await client.readInputRegisters(address, count)).data
  return (await (table === 'coil' ? client.readCoils(address, count) : client.readDiscreteInputs(address, count))).data
    .slice(0, count)
    .map(Number)
}

const modbusClient: IoDriver = async ({ settings }) => {
  const { host = '', port, unitId = 1, wordOrder = 'highFirst' } = settings.modbusClient ?? {}
  const inputs = settings.channels.filter(({ isOutput }) => !isOutput)
  const [reads, writes] = [requestsFor(inputs), requestsFor(settings.channels.filter(({ isOutput }) => isOutput))]
  const [received, sent] = [new ModbusTables(wordOrder), new ModbusTables(wordOrder)]
  const client = new Modbus()
  const close = (): void => client.destroy(() => undefined)
  client.on('error', () => undefined)
  client.setTimeout(settings.timeoutMs)
  client.setID(unitId)
  const silence = delay(settings.timeoutMs, undefined, { ref: false }).then(() =>
    Promise.reject(new Error('there was no connection in time')),
  )
  await Promise.race([client.connectTCP(host, { port: port ?? 502 }), silence]).catch((error: unknown) => {
    close()
    throw error
  })
  return {
    close,
    async exchange(outputs) {
      for (const [channel, value] of outputs) sent.set(channel, value)
      for (const { table, address, count } of writes) {
        const cells = [...sent.cells(table, address, count)]
        if (table !== 'coil') await client.writeRegisters(address, cells)
        // Simple devices know how to write one coil, and not several.
        else if (count === 1) await client.writeCoil(address, cells[0] === 1)
        else await client.writeCoils(address, cells.map(Boolean))
      }
      for (const block of reads)
        received.cells(block.table, block.address, block.count).set(await readBlock(client, block))
      return new Map(inputs.map((channel) => [channel, received.get(channel)]))
    },
  }
}

export default modbusClient
