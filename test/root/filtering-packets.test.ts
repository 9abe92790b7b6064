import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { resource } from '../support/control-project.ts'
import type { startJoinedAgent } from '../support/joined-agent.ts'
import { user } from '../support/logins.ts'
import { manifests } from '../support/manifests.ts'
import type { NetworkNamespace } from '../support/network-namespace.ts'
import { host, host6, hub, startNodeOnCable } from '../support/node-on-cable.ts'
import { packetPeer } from '../support/packet-peer.ts'
import { type Plant, startPlant } from '../support/plant.ts'

// Only the agent has --firewall, and it runs in the namespace `node`. It reaches the hub over a cable to `office`.
const stack = new AsyncDisposableStack()
const secondHost = '198.51.100.2'
let plant: Plant
let agent: Awaited<ReturnType<typeof startJoinedAgent>>
let node: NetworkNamespace
let office: NetworkNamespace
let fromNode: ReturnType<typeof packetPeer>
let fromOffice: ReturnType<typeof packetPeer>
let foreignRules: string
let lastOrder = 0

const nft = (commands: string) => node.run('nft', commands)
const pings = (from: NetworkNamespace, to: string) => from.run('ping', '-c1', '-W1', to).then(Boolean, () => false)

beforeAll(async () => {
  plant = stack.use(await startPlant())
  ;({ node, office, fromOffice, agent } = stack.use(await startNodeOnCable(plant, ['--firewall'])))
  node.connect({ name: 'eth1', addresses: [`${secondHost}/24`] }, office, {
    name: 'eth1',
    addresses: ['198.51.100.1/24'],
  })
  fromNode = packetPeer(node)
  await Promise.all([fromNode.serve([22, 80, 502, 4840, 8000, 8080, 8081]), fromOffice.serve([25, 80])])
  await nft(
    'add table inet theirs; add chain inet theirs in { type filter hook input priority 5; }; add rule inet theirs in tcp dport 9 drop',
  )
  foreignRules = await nft('list ruleset')
})
afterAll(() => stack.disposeAsync())

function declaration(rules: Record<string, object>, firewall?: object) {
  // A new order gives every rule a new generation, whose Ready can be waited for.
  const specs = Object.entries(rules).map(([name, spec]) =>
    resource('FirewallRule', name, { nodeSelector: { name: 'press' }, order: ++lastOrder, ...spec }),
  )
  return manifests(...specs, resource('EdgeNode', 'press', { firewall }))
}

/** Waits until the node has exactly these rules, in this order, and has confirmed them. */
async function enforce(rules: Record<string, object>, firewall?: object) {
  await plant.apply(declaration(rules, firewall))
  await expect.poll(async () => (await plant.list('FirewallRule')).length).toBe(Object.keys(rules).length)
  await plant.ready()
}

const tcpTo = (...ports: number[]) => Promise.all(ports.map((port) => fromOffice.tcp({ host, port })))
const modbus = { protocol: 'tcp', toPort: 502, action: 'reject' }

describe('a rule', () => {
  test('accepts, drops, rejects or goes on, and the first that decides wins', async () => {
    await enforce({
      'z-counts': { action: 'continue' },
      'y-accepts': { protocol: 'tcp', toPort: 8080, action: 'accept' },
      drops: { protocol: 'tcp', toPort: '80, 8000-8080,8050-8060', action: 'drop' },
      modbus,
    })
    expect(await tcpTo(80, 8000, 8080, 8081, 502)).toEqual(['silent', 'silent', 'open', 'open', 'refused'])
    expect(await fromOffice.udp({ host, port: 80 })).toBe('open')
    expect(await fromNode.tcp({ host: '127.0.0.1', port: 502 })).toBe('open')
  })

  test('matches addresses, networks and ranges of both families, interfaces and source ports', async () => {
    await enforce({
      sources: { ...modbus, fromIp: '192.0.2.5-192.0.2.9, 2001:db8::8/126' },
      target: { ...modbus, toPort: 80, toIp: host6 },
      wire: { ...modbus, toPort: 8000, interface: 'eth1' },
      'source-port': { protocol: 'udp', fromPort: '4000-4001', action: 'reject' },
    })
    const outcomes = await Promise.all([
      fromOffice.tcp({ host, port: 502, localAddress: '192.0.2.9' }),
      fromOffice.tcp({ host: host6, port: 502, localAddress: '2001:db8::9' }),
      fromOffice.tcp({ host: host6, port: 80 }),
      fromOffice.tcp({ host: secondHost, port: 8000 }),
      fromOffice.udp({ host, port: 80, localPort: 4001 }),
      fromOffice.tcp({ host, port: 502, localAddress: '192.0.2.1' }),
      fromOffice.tcp({ host: host6, port: 502, localAddress: '2001:db8::1' }),
      fromOffice.tcp({ host, port: 80 }),
      fromOffice.tcp({ host, port: 8000 }),
      fromOffice.udp({ host, port: 80, localPort: 4002 }),
    ])
    expect(outcomes).toEqual([...Array(5).fill('refused'), ...Array(5).fill('open')])
  })

  test('filters output, ICMP and UDP-Lite', async () => {
    await enforce({
      mail: { direction: 'output', protocol: 'tcp', toIp: hub.host, toPort: 25, action: 'reject' },
      pings: { protocol: 'icmp', interface: 'eth0', action: 'drop' },
      lite: { protocol: 'udplite', toPort: 80, action: 'drop' },
    })
    expect(await Promise.all([25, 80].map((port) => fromNode.tcp({ host: hub.host, port })))).toEqual([
      'refused',
      'open',
    ])
    expect(await Promise.all([host, host6, secondHost].map((to) => pings(office, to)))).toEqual([false, false, true])
    expect(await fromOffice.udp({ host, port: 80 })).toBe('open')
    // A raw socket works also where the kernel has no UDP-Lite of its own.
    const datagram = `socket.socket(2, 3, 136).sendto(struct.pack('!4H', 4000, 80, 8, 1), ('${host}', 0))`
    await office.run('python3', '-c', `import socket, struct; ${datagram}`)
    expect(await nft('list table inet edgewright')).toMatch(/packets 1 .* drop comment "2 lite"/)
  })

  test('lets only its rate through, and its counters are metrics', async () => {
    await enforce({
      some: { ...modbus, action: 'accept', rateLimit: { packets: 1, per: 'hour', burst: 3 } },
      rest: modbus,
    })
    expect((await tcpTo(502, 502, 502, 502, 502)).sort()).toEqual(['open', 'open', 'open', 'refused', 'refused'])

    await plant.apply({ 'user.yaml': manifests(...user('viewer', { roles: ['Viewer'] })) })
    const credentials = `viewer:password of viewer`
    const script = `fetch('${agent.endpoints.http}/metrics', { headers: { authorization: 'Basic ${btoa(credentials)}' } })
      .then((answer) => answer.text()).then(console.log)`
    const metrics = await node.run(process.execPath, '-e', script)
    expect(metrics).toMatch(/^edgewright_firewall_packets_total\{rule="some",action="accept".*\} 3$/m)
    expect(metrics).toMatch(/^edgewright_firewall_bytes_total\{rule="rest",action="reject".*\} 120$/m)
  })

  test('keeps its comment as text', async () => {
    await enforce({ modbus: { ...modbus, comment: `"; flush ruleset\n$x # ${'ü'.repeat(70)}` } })
    expect(await nft('list ruleset')).toContain(`comment "0 modbus: '; flush ruleset'$x # üü`)
    expect(await tcpTo(502)).toEqual(['refused'])
  })
})

describe("the node's settings", () => {
  test('basic rules come first, and the policy takes what nothing decides', async () => {
    await enforce(
      { web: { ...modbus, toPort: '80,4840', action: 'accept' } },
      { inputPolicy: 'drop', basicRules: { ssh: 'accept', opcUa: 'reject', http: 'continue', https: 'accept' } },
    )
    const gatewayPort = Number(new URL(agent.endpoints.https).port)
    expect(await tcpTo(22, 4840, 80, 502, gatewayPort)).toEqual(['open', 'refused', 'open', 'silent', 'open'])
    expect(await fromOffice.tcp({ host: host6, port: 22 })).toBe('open')
    expect(await fromNode.tcp({ host: hub.host, port: 80 })).toBe('open')
  })

  test.each([true, false])('the ICMP switches work apart, with incomingIcmp %s', async (incomingIcmp) => {
    await enforce({ modbus }, { inputPolicy: 'drop', incomingIcmp, outgoingIcmp: !incomingIcmp })
    const answered = await Promise.all([pings(office, host), pings(office, host6), pings(node, hub.host)])
    expect(answered).toEqual([incomingIcmp, incomingIcmp, !incomingIcmp])
  })
})

describe('the table', () => {
  test.each([
    'flush chain inet edgewright input',
    'insert rule inet edgewright input accept',
    'add table inet edgewright { flags dormant; }',
    'delete table inet edgewright',
  ])('is restored after: %s', async (commands) => {
    await enforce({ modbus })
    await nft(commands)
    await expect.poll(() => tcpTo(502)).toEqual(['refused'])
  })

  test('is the only one that changes: others are reported, and are the same after apply and delete', async () => {
    await enforce({ modbus })
    expect(await plant.condition('FirewallRule', 'modbus', 'Warning')).toMatchObject({
      reason: 'ForeignTables',
      message: expect.stringContaining('inet theirs'),
    })
    expect(await nft('list table inet theirs')).toBe(foreignRules)
    await enforce({})
    await expect.poll(() => nft('list ruleset')).toBe(foreignRules)
  })
})

describe('rules that cut the node off from its hub', () => {
  const lockOut = (confirmTimeout: string) =>
    plant.save(declaration({ modbus, mail: { ...modbus, toPort: 80 } }, { outputPolicy: 'drop', confirmTimeout }))
  const isOnTrial = async () => /hook output .* policy drop/.test(await nft('list ruleset'))

  test('are taken back and Stalled, and work once they let the hub out', async () => {
    await enforce({ modbus })
    await lockOut('2s')
    await expect
      .poll(() => plant.condition('FirewallRule', 'mail', 'Stalled'))
      .toMatchObject({ reason: 'LockedOut', message: expect.stringContaining('within 2s') })
    expect(await tcpTo(502, 80)).toEqual(['refused', 'open'])
    expect(await fromNode.tcp(hub)).toBe('open')

    const toHub = { direction: 'output', protocol: 'tcp', toIp: hub.host, toPort: hub.port, action: 'accept' }
    await enforce({ modbus, 'to-hub': toHub }, { outputPolicy: 'drop' })
    expect(await fromNode.tcp({ host: hub.host, port: 80 })).toBe('silent')
  })

  test('give way to a newer plan in the middle of their trial', async () => {
    await enforce({ modbus })
    await lockOut('5m')
    await expect.poll(isOnTrial).toBe(true)
    await enforce({ modbus: { ...modbus, toPort: 80 } })
    expect(await tcpTo(502, 80)).toEqual(['open', 'refused'])
  })

  test('do not outlast an agent that is stopped during their trial', async () => {
    await enforce({ modbus })
    await lockOut('5m')
    await expect.poll(isOnTrial).toBe(true)
    await agent.stop()
    expect(await isOnTrial()).toBe(false)
    expect(await tcpTo(502)).toEqual(['refused'])
    await agent.start()
  })

  test('are not what a node loads after a power cut without a network; the last confirmed ones are', async () => {
    await expect.poll(isOnTrial).toBe(true)
    await agent.stop('SIGKILL')
    await nft('delete table inet edgewright')
    office.ip('link', 'set', 'eth0', 'down')
    await agent.start()
    const overSecondCable = () => Promise.all([502, 80].map((port) => fromOffice.tcp({ host: secondHost, port })))
    await expect.poll(overSecondCable).toEqual(['refused', 'open'])
    expect(await isOnTrial()).toBe(false)
  })
})
