import { PseudoTerminal } from '../pseudo-terminal.ts'
import { pymodbusDevice } from '../pymodbus-device.ts'
import type { FieldPeer } from './field-peer.ts'

/** The node's serial port is bridged to a TCP port, so that the suite's relay works here too. */
export default async (): Promise<FieldPeer> => {
  const terminals: PseudoTerminal[] = []
  const device = await pymodbusDevice('rtu', async (port) => {
    const terminal = await new PseudoTerminal(`tcp:127.0.0.1:${port},nodelay`).plugIn()
    terminals.push(terminal)
    return { serial: { path: terminal.path, baudRate: 115_200 } }
  })
  return {
    ...device,
    async [Symbol.asyncDispose]() {
      await Promise.all([...terminals.map((each) => each.unplug()), device[Symbol.asyncDispose]()])
    },
  }
}
