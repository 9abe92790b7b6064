import { Python } from '../python.ts'
import { unusedPort } from '../unused-port.ts'
import type { FieldPeer } from './field-peer.ts'

const polling = `
import logging, threading, time
from pymodbus.client import ModbusTcpClient
logging.disable(logging.CRITICAL)
inputs, histories = {}, [[0] for _ in range(8)]
client = None

def exchange():
    for index, value in list(inputs.items()):
        client.write_register(index, value & 0xffff)
    for index in range(3):
        answer = client.read_input_registers(index)
        if not answer.isError() and answer.registers[0] != histories[index][-1]:
            histories[index].append(answer.registers[0])

def poll():
    while True:
        try:
            exchange()
        except Exception:
            client.close()
        time.sleep(0.05)

def dial(port):
    global client
    client = ModbusTcpClient('127.0.0.1', port=port, timeout=1, retries=0)
    threading.Thread(target=poll, daemon=True).start()
`

/** A pymodbus client that polls the node's server. */
export default async function startClient(): Promise<FieldPeer> {
  const python = new Python()
  const port = await unusedPort()
  await python.run(polling)
  return {
    isClient: true,
    port,
    async spec(through) {
      await python.run('dial(through)', { through })
      return { modbusServer: { port } }
    },
    input: (index) => ({ table: 'holdingRegister', address: index }),
    output: (index) => ({ table: 'inputRegister', address: index }),
    set: (index, value) => python.run('inputs[index] = value', { index, value }),
    history: (index) => python.run('histories[index]', { index }),
    restart: () => python.run('client.close()\nhistories[:] = [[0] for _ in range(8)]'),
    [Symbol.asyncDispose]: () => python.stop(),
  }
}
