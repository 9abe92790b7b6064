import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandsFor } from '../../src/agent/firewall/ruleset.ts'
import type { FirewallContent } from '../../src/protocol/parts/firewall.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { NetworkNamespace } from '../support/network-namespace.ts'
import { packetPeer } from '../support/packet-peer.ts'

test("a container's published port is open on its interface only", async () => {
  using node = new NetworkNamespace()
  using office = new NetworkNamespace()
  using container = new NetworkNamespace()
  for (const [name, other, network] of [
    ['eth0', office, '192.0.2'],
    ['eth1', office, '198.51.100'],
    ['app0', container, '203.0.113'],
  ] as const)
    node.connect({ name, addresses: [`${network}.2/24`] }, other, { name, addresses: [`${network}.1/24`] })
  container.ip('route', 'add', 'default', 'via', '203.0.113.2')
  await packetPeer(container).serve([80])
  // What a container engine does to publish a port.
  await node.run('sh', '-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward')
  await node.run(
    'nft',
    'add table ip engine; add chain ip engine in { type nat hook prerouting priority -100; }; add rule ip engine in tcp dport 8080 dnat to 203.0.113.1:80',
  )
  const content: FirewallContent = {
    inputPolicy: 'drop',
    outputPolicy: 'accept',
    incomingIcmp: true,
    outgoingIcmp: true,
    confirmMs: 1000,
    rules: [
      {
        name: 'app/web',
        direction: 'input',
        action: 'accept',
        protocol: 'tcp',
        toPort: [[8080, 8080]],
        isPublished: true,
        interface: 'eth0',
      },
    ],
  }
  const folder = temporaryFolder({ rules: JSON.stringify({ nftables: commandsFor(content, 8443) }) })
  await node.run('nft', '--json', '--file', join(folder, 'rules'))

  const fromOffice = packetPeer(office)
  const outcomes = ['192.0.2.2', '198.51.100.2'].map((host) => fromOffice.tcp({ host, port: 8080 }))
  expect(await Promise.all(outcomes)).toEqual(['open', 'silent'])
})
