import type { ModbusTable } from '../../../protocol/parts/io-device.ts'
import { maskOf } from '../../modbus/register-values.ts'
import { type AddressRun, keepsOtherBits } from './address-runs.ts'
import type { ClientSettings } from './client-settings.ts'
import { type Conversation, ModbusException } from './conversation.ts'
import type { JobOptions } from './line/job.ts'
import {
  illegalFunction,
  maskRequest,
  meansBusy,
  meansIllegal,
  readRequest,
  writeManyRequest,
  writeOneRequest,
} from './requests.ts'

/** One write, with the functions that the device allows. */
export class Writing {
  readonly #conversation: Conversation
  readonly #settings: ClientSettings
  readonly #options: JobOptions

  constructor(conversation: Conversation, settings: ClientSettings, options: JobOptions) {
    this.#conversation = conversation
    this.#settings = settings
    this.#options = options
  }

  /** `cells` has the values of the run's coils or registers. */
  run({ table, address, terminals }: AddressRun, cells: Uint16Array): Promise<void> {
    if (!terminals.every((each) => keepsOtherBits(each, this.#settings))) return this.#writeCells(table, address, cells)
    const mask = terminals.reduce((all, each) => all | maskOf(each), 0)
    return this.#writeBits(address, mask, cells[0] as number)
  }

  async #writeCells(table: ModbusTable, address: number, cells: Uint16Array): Promise<void> {
    const { habits } = this.#conversation.member.unit
    const field = table === 'coil' ? 'writeCoils' : 'writeRegisters'
    const write = async (way: 'single' | 'multiple'): Promise<void> => {
      if (way === 'multiple') await this.#ask(writeManyRequest(table, address, cells))
      else for (const [index, cell] of cells.entries()) await this.#ask(writeOneRequest(table, address + index, cell))
    }
    // Simple devices know how to write one coil, and not several.
    const usual = table === 'coil' && cells.length === 1 ? 'single' : 'multiple'
    const way = this.#settings[field] ?? habits[field] ?? usual
    try {
      await write(way)
    } catch (error) {
      if (this.#settings[field] || !(error instanceof ModbusException && error.code === illegalFunction)) throw error
      const other = way === 'single' ? 'multiple' : 'single'
      await write(other).catch((again: unknown) => {
        // Where the device refuses both, the cause must not depend on which was tried first.
        throw again instanceof ModbusException && again.code === illegalFunction && way === usual ? error : again
      })
      habits[field] = other
    }
  }

  async #writeBits(address: number, mask: number, cell: number): Promise<void> {
    const { unit } = this.#conversation.member
    let lacksMask = false
    if ((this.#settings.writeBits ?? unit.habits.writeBits) !== 'readModifyWrite') {
      try {
        await this.#ask(maskRequest(address, mask, cell))
        return
      } catch (error) {
        if (this.#settings.writeBits || !(error instanceof ModbusException) || meansBusy(error.code)) throw error
        // Not every device that lacks function 22 says so with exception 1.
        lacksMask = meansIllegal(error.code)
      }
    }
    await unit.takeTurn(async () => {
      const before = (await this.#ask(readRequest('holdingRegister', address, 1))).readUInt16BE(2)
      const after = (before & ~mask) | (cell & mask)
      // The device may change another bit between the read and the write, so none is made without need.
      if (after !== before) await this.#writeCells('holdingRegister', address, Uint16Array.of(after))
    })
    if (lacksMask) unit.habits.writeBits = 'readModifyWrite'
  }

  #ask(request: Buffer): Promise<Buffer> {
    return this.#conversation.ask(request, this.#options)
  }
}
