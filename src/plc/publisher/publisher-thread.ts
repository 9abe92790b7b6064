import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import { clientOf, ServiceTable } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import { RunningPublisher } from './running-publisher.ts'
import { type NodeIdentity, publisherHostService, publisherThreadService } from './thread-services.ts'

// The thread of all MqttPublishers, so that neither a broker nor the buffer's disk holds up anything else.

const publishers = new Map<string, RunningPublisher>()

const services = new ServiceTable().serve(publisherThreadService, {
  async configure({ part, content }) {
    const known = publishers.get(part)
    if (known) return known.configure(content)
    const host = clientOf(publisherHostService, peer)
    publishers.set(part, await RunningPublisher.start(part, content, workerData as NodeIdentity, host))
  },
  async close({ part }) {
    const publisher = publishers.get(part)
    publishers.delete(part)
    await publisher?.close()
  },
  figures: () => Array.from(publishers, ([part, { figures }]) => [part, figures]),
})

const peer: RpcPeer = new RpcPeer(portChannel(parentPort as MessagePort), services)
await peer.closed
