import { connect, createServer, type Socket } from 'node:net'
import { join } from 'node:path'
import { pipeline } from 'node:stream'
import { temporaryFolder } from './command-line.ts'
import { startJoinedAgent } from './joined-agent.ts'
import { NetworkNamespace } from './network-namespace.ts'
import { packetPeer } from './packet-peer.ts'
import type { Plant } from './plant.ts'

/** Where the node finds its hub. */
export const hub = { host: '192.0.2.1', port: 7444 }
export const [host, host6] = ['192.0.2.2', '2001:db8::2']

/** The agent `press` in the namespace `node`. It reaches the plant's hub over the cable `eth0` to the namespace `office`. */
export async function startNodeOnCable(plant: Plant, args: string[] = []) {
  await using stack = new AsyncDisposableStack()
  const [node, office] = [stack.use(new NetworkNamespace()), stack.use(new NetworkNamespace())]
  node.connect({ name: 'eth0', addresses: [`${host}/24`, `${host6}/64`] }, office, {
    name: 'eth0',
    addresses: [`${hub.host}/24`, '192.0.2.9/24', '2001:db8::1/64', '2001:db8::9/64'],
  })
  const path = join(temporaryFolder(), 'hub')
  const connections = new Set<Socket>()
  const relay = createServer((socket) => {
    connections.add(socket)
    const toHub = connect(Number(new URL(plant.endpoints.hub).port), '127.0.0.1')
    pipeline(socket, toHub, socket, () => connections.delete(socket))
  }).listen(path)
  stack.defer(() => void relay.close())
  const fromOffice = packetPeer(office)
  await fromOffice.relay({ port: hub.port, path })
  const hubUrl = `https://${hub.host}:${hub.port}`
  const agent = stack.use(await startJoinedAgent(plant, 'press', { prefix: node.prefix, args, hubUrl }))
  const owned = stack.move()
  return {
    node,
    office,
    fromOffice,
    agent,
    dropConnections: () => connections.forEach((socket) => socket.destroy()),
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  }
}
