import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { accessService } from '../../src/protocol/services/access.ts'
import { resource } from '../support/control-project.ts'
import { configMap } from '../support/manifests.ts'
import { NetworkNamespace } from '../support/network-namespace.ts'
import { packetPeer } from '../support/packet-peer.ts'
import { startPlant } from '../support/plant.ts'
import { shared } from '../support/shared-files.ts'
import { baseDN, privateAuthority, startSlapd } from '../support/slapd.ts'

const example = join(shared, 'acceptance/secure-node')

test.skipIf(!existsSync(example))('a User, a directory and a firewall rule secure a node as written', async () => {
  using node = new NetworkNamespace()
  using office = new NetworkNamespace()
  node.connect({ name: 'eth0', addresses: ['192.0.2.2/24'] }, office, { name: 'eth0', addresses: ['192.0.2.1/24'] })
  const { prefix } = node
  const authority = privateAuthority()
  const people = [{ uid: 'operator', password: 'shift', groups: [`cn=operators,${baseDN}`] }]
  await using _directory = await startSlapd({ people, authority, prefix, urls: ['ldap://127.0.0.1:3890'] })
  await packetPeer(node).serve([502, 503])
  await using plant = await startPlant({
    prefix,
    args: ['--firewall'],
    paths: [example],
    manifests: configMap('ldap', { 'ca.crt': authority.certificate }),
  })

  const logIn = (name: string, password: string) =>
    plant.service(accessService).logIn({ name, password, address: '::1' })
  expect(await logIn('panel', 'example-panel-password')).toMatchObject({
    caller: { roles: ['EHmiChanger', 'DataViewer'] },
  })
  expect(await logIn('operator', 'shift')).toMatchObject({ caller: { roles: ['EHmiChanger'] } })
  const fromOffice = packetPeer(office)
  expect(await fromOffice.tcp({ host: '192.0.2.2', port: 502 })).toBe('refused')
  expect(await fromOffice.tcp({ host: '192.0.2.2', port: 503 })).toBe('open')
})

test('without --firewall no rule on the host changes, and status says so', async () => {
  using node = new NetworkNamespace()
  await node.run('nft', 'add table ip theirs; add chain ip theirs in { type filter hook input priority 0; }')
  const before = await node.run('nft', 'list ruleset')
  const manifests = resource('FirewallRule', 'all', { action: 'drop' })
  await using plant = await startPlant({ prefix: node.prefix, manifests, ready: false })
  await expect
    .poll(() => plant.condition('FirewallRule', 'all', 'Stalled'))
    .toMatchObject({ reason: 'FirewallDisabled', message: expect.stringContaining('--firewall') })
  expect(await node.run('nft', 'list ruleset')).toBe(before)
  await plant.save('')
  await plant.stop()
  expect(await node.run('nft', 'list ruleset')).toBe(before)
})
