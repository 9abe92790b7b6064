import { Python } from './python.ts'
import { unusedPort } from './unused-port.ts'

const program = `
import ctypes, struct
from snap7.server import Server
from snap7.type import Parameter, SrvArea

server = Server(log=False)
memory, history = {}, {}
for name, size in sizes.items():
    memory[name] = (ctypes.c_uint8 * size).from_buffer_copy(bytes(contents.get(name, [])).ljust(size, bytes(1)))
    history[name] = [bytes(memory[name])]
    area = {'I': SrvArea.PE, 'Q': SrvArea.PA, 'M': SrvArea.MK}.get(name, SrvArea.DB)
    server.register_area(area, int(name[2:] or 0), memory[name])

def record(_event):
    for name, cells in memory.items():
        if (now := bytes(cells)) != history[name][-1]:
            history[name].append(now)

server.set_events_callback(record)
data_written = 0x00040000
server.set_mask(0, data_written)
if pdu_bytes:
    server.set_param(Parameter.PDURequest, pdu_bytes)
server.start_to('127.0.0.1', port)`

/** The server of the Snap7 library, as a CPU with areas such as `DB1` or `M` of the given sizes. */
export class Snap7 {
  port: number
  python: Python
  #setup: object

  static async start(sizes: Record<string, number>, pduBytes = 0) {
    const cpu = new Snap7()
    cpu.port = await unusedPort()
    cpu.#setup = { sizes, port: cpu.port, pdu_bytes: pduBytes }
    await cpu.restart()
    return cpu
  }

  /** Kills it, and starts it with zeros in all other areas. */
  async restart(contents: Record<string, Buffer> = {}) {
    await this.python?.stop()
    this.python = new Python()
    const lists = Object.entries(contents).map(([area, bytes]) => [area, [...bytes]])
    await this.python.run(program, { ...this.#setup, contents: Object.fromEntries(lists) })
  }

  async set(area: string, start: number, bytes: Iterable<number>) {
    await this.python.run('ctypes.memmove(ctypes.byref(memory[area], start), bytes(given), len(given))', {
      area,
      start,
      given: [...bytes],
    })
  }

  get(area: string, start: number, length: number): Promise<number[]> {
    return this.python.run('memory[area][start:start + length]', { area, start, length })
  }

  /** What the area held at the start, and after each write that changed it. */
  async history(area: string) {
    const states: string[] = await this.python.run('[state.hex() for state in history[area]]', { area })
    return states.map((state) => Buffer.from(state, 'hex'))
  }

  stop() {
    return this.python.stop()
  }
}
