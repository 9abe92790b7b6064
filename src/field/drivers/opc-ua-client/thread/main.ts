import { type MessagePort, parentPort } from 'node:worker_threads'
import { clientOf, ServiceTable } from '../../../../rpc/dispatcher.ts'
import { RpcPeer } from '../../../../rpc/peer.ts'
import { portChannel } from '../../../../rpc/port-channel.ts'
import { hideHostName } from '../../../opc-ua/hide-host-name.ts'
import { clientThreadEvents, clientThreadService } from '../thread-service.ts'
import type { Trace } from './trace.ts'

const machineName = hideHostName()
// The library prints what it finds wrong, and that may quote a request with a password. The status tells the user.
for (const method of ['log', 'info', 'warn', 'error', 'debug'] as const) console[method] = () => undefined
const { RemoteServer } = await import('./remote-server.ts')

// The library throws from socket handlers at some malformed replies. That link then runs into its timeout, while
// the sessions with other servers go on.
process.on('uncaughtException', () => undefined)

const servers = new Map<number, InstanceType<typeof RemoteServer>>()

function serverOf(link: number): InstanceType<typeof RemoteServer> {
  const server = servers.get(link)
  if (!server) throw new Error('the link was closed')
  return server
}

const traceOf =
  (link: number): Trace =>
  (direction, text) =>
    void clientOf(clientThreadEvents, peer).trace({ link, direction, text })

const services = new ServiceTable().serve(clientThreadService, {
  ping: () => undefined,
  open({ link, isTraced, ...options }) {
    const server = new RemoteServer(options, machineName, isTraced ? traceOf(link) : undefined)
    servers.set(link, server)
    return server.opened
  },
  declare: ({ link, inputs, outputKeys, pace }) => serverOf(link).declare(inputs, outputKeys, pace),
  changes: ({ link }) => serverOf(link).changes(),
  write: ({ link, outputs }) => serverOf(link).write(outputs),
  browse: ({ link, ...options }) => serverOf(link).browse(options),
  close({ link }) {
    const server = servers.get(link)
    servers.delete(link)
    return server?.close()
  },
})
const peer: RpcPeer = new RpcPeer(portChannel(parentPort as MessagePort), services)
