import { format } from 'node:util'
import { type MessagePort, parentPort } from 'node:worker_threads'
import { hideHostName } from '../../field/opc-ua/hide-host-name.ts'
import { ServiceTable, clientOf } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import { serverHostService, serverThreadService } from './thread-services.ts'

const machineName = hideHostName()
const { setErrorLogger, setWarningLogger } = await import('node-opcua-debug')
const { assembleServer } = await import('./assemble-server.ts')

let server: Awaited<ReturnType<typeof assembleServer>> | undefined
const services = new ServiceTable().serve(serverThreadService, {
  prepare: async (settings) => void (server = await assembleServer(settings, machineName, peer)),
  listen: () => server?.listen(),
  showVariables: (variables) => server?.ports.show(variables),
  showAlarms: (alarms) => server?.alarms.show(alarms),
  setTrust: (trust) => server?.trust.declare(trust),
  close: () => server?.close(),
})
const peer: RpcPeer = new RpcPeer(portChannel(parentPort as MessagePort), services)

const log = (_origin: unknown, ...words: unknown[]): void =>
  void clientOf(serverHostService, peer).log(format(...words).slice(0, 1000))
setErrorLogger(log)
setWarningLogger(log)
// A request that the library fails to answer must not end the sessions of others.
process.on('unhandledRejection', (error) => log(undefined, error))

await peer.closed
