import { AsyncuaServer } from '../asyncua-server.ts'
import type { FieldPeer } from './field-peer.ts'

const setup = `
for index in range(8):
    await variable(f'In{index}', inputs[index], 'Int16', writable=False)
    await variable(f'Out{index}', 0, 'Int16')
`

const place = (name: string) => ({ nodeId: `nsu=urn:packer;s=${name}` })

export default async function opcUaPeer(): Promise<FieldPeer> {
  const inputs = Array(8).fill(0)
  const server = await AsyncuaServer.start(setup, { inputs })
  return {
    port: server.port,
    spec: (port) => ({ opcUaClient: { url: `opc.tcp://127.0.0.1:${port}`, securityMode: 'None' } }),
    input: (index) => place(`In${index}`),
    output: (index) => place(`Out${index}`),
    badInput: place('NoInput'),
    badOutput: place('NoOutput'),
    async set(index, value) {
      inputs[index] = value
      await server.run(`await put('In${index}', ${value}, 'Int16')`)
    },
    history: (index) => server.run(`written['Out${index}']`),
    restart: () => server.restart({ inputs }),
    [Symbol.asyncDispose]: () => server[Symbol.asyncDispose](),
  }
}
