import { setTimeout as delay } from 'node:timers/promises'
import type { FieldPeer } from './field-peers/field-peer.ts'
import { Python } from './python.ts'
import { unusedPort } from './unused-port.ts'

/** Long enough for a request to go unanswered, which is all that a serial line shows of a restart. */
const powerCutMs = 300

/** pymodbus on a TCP port, for the contract suite. `settings` are the node's for a port that leads there. */
export async function pymodbusDevice(
  framer: 'socket' | 'rtu',
  settings: (port: number) => object | Promise<object>,
): Promise<FieldPeer> {
  const [python, port] = [new Python(), await unusedPort()]
  await python.run(
    `
    from pymodbus import FramerType
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice
    inputs = [0] * 8

    async def act(function, _first, address, count, registers, values):
        if function == 4:
            registers[:8] = inputs
        for index, value in enumerate(values or [], address):
            if index < 8 and histories[index][-1] != value:
                histories[index].append(value)

    async def start():
        global server, histories
        histories = [[0] for _ in range(8)]
        bits = lambda: [SimData(0, values=[False] * 16, datatype=DataType.BITS)]
        words = lambda: [SimData(0, values=[0] * 8, datatype=DataType.REGISTERS)]
        device = SimDevice(1, (bits(), bits(), words(), words()), action=act)
        server = ModbusTcpServer(device, address=('127.0.0.1', port), framer=FramerType(framer))
        await server.serve_forever(background=True)

    await start()`,
    { port, framer },
  )
  return {
    port,
    spec: async (through) => ({ modbusClient: await settings(through) }),
    input: (address) => ({ table: 'inputRegister', address }),
    output: (address) => ({ table: 'holdingRegister', address }),
    badInput: { table: 'inputRegister', address: 500 },
    badOutput: { table: 'holdingRegister', address: 500 },
    set: (index, value) => python.run('inputs[index] = value & 0xffff', { index, value }),
    history: (index) => python.run('[value - (value >> 15 << 16) for value in histories[index]]', { index }),
    async restart() {
      await python.run('await server.shutdown()')
      await delay(powerCutMs)
      await python.run('await start()')
    },
    [Symbol.asyncDispose]: () => python.stop(),
  }
}
