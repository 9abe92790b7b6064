import { Snap7 } from '../snap7.ts'
import type { FieldPeer } from './field-peer.ts'

const count = 8

/** Snap7, with the inputs in DB1 and the outputs in DB2. */
export default async function startPeer(): Promise<FieldPeer> {
  const cpu = await Snap7.start({ DB1: 2 * count, DB2: 2 * count })
  const inputs = Buffer.alloc(2 * count)
  return {
    port: cpu.port,
    spec: (port) => ({ s7: { host: '127.0.0.1', port } }),
    input: (index) => ({ location: `DB1.DBW${2 * index}` }),
    output: (index) => ({ location: `DB2.DBW${2 * index}` }),
    badInput: { location: `DB1.DBW${2 * count}` },
    badOutput: { location: `DB2.DBW${2 * count}` },
    async set(index, value) {
      inputs.writeInt16BE(value, 2 * index)
      await cpu.set('DB1', 0, inputs)
    },
    async history(index) {
      const values = (await cpu.history('DB2')).map((bytes) => bytes.readInt16BE(2 * index))
      return values.filter((value, at) => value !== values[at - 1])
    },
    restart: () => cpu.restart({ DB1: inputs }),
    [Symbol.asyncDispose]: () => cpu.stop(),
  }
}
