import { Mosquitto, type SeenMessage } from '../mosquitto.ts'
import type { FieldPeer } from './field-peer.ts'

/** Mosquitto, and a sender that repeats its eight inputs five times a second, as a sensor would. */
export default async function mqttPeer(): Promise<FieldPeer> {
  const broker = await Mosquitto.start({ acl: 'topic readwrite device/#' })
  const inputs = Array.from({ length: 8 }, () => 0)
  let outputs: SeenMessage[]
  let send: (line: string) => void
  const sendInputs = () => send(JSON.stringify({ inputs }))
  async function attach() {
    outputs = await broker.watch('device/out/#')
    send = broker.sender('device/in')
  }
  await attach()
  const repeating = setInterval(sendInputs, 200)
  return {
    port: broker.port,
    spec: (port) => ({ mqtt: { url: `mqtt://127.0.0.1:${port}` } }),
    input: (index) => ({ topic: 'device/in', jsonPointer: `/inputs/${index}` }),
    output: (index) => ({ topic: `device/out/${index}` }),
    badInput: { topic: 'device/in', jsonPointer: '/inputs' },
    badOutput: { topic: 'denied/out' },
    async set(index, value) {
      inputs[index] = value
      sendInputs()
    },
    async history(index) {
      const sent = outputs.filter(({ topic }) => topic === `device/out/${index}`).map(({ text }) => Number(text))
      return [0, ...sent].filter((value, at, all) => value !== all[at - 1])
    },
    async restart() {
      await broker.restart()
      await attach()
    },
    async [Symbol.asyncDispose]() {
      clearInterval(repeating)
      await broker.stop()
    },
  }
}
