import { expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'

function validate(rules: Record<string, object>, more = '') {
  const texts = Object.entries(rules).map(([name, spec], order) =>
    resource('FirewallRule', name, { order, action: 'drop', protocol: 'tcp', ...spec }),
  )
  return edgewright(['validate', temporaryFolder({ 'rules.yaml': texts.join('') + more })])
}

test('validate warns of exactly those rules that an earlier one hides', async () => {
  const { code, output } = await validate(
    {
      counts: { action: 'continue', protocol: 'all' },
      limited: { toPort: 502, rateLimit: { packets: 1 } },
      wide: { fromIp: '192.0.2.0/25,192.0.2.128/25', toPort: '500-510' },
      'hidden-inside': { fromIp: '192.0.2.100-192.0.2.200', toPort: '502,503', interface: 'eth0' },
      wider: { toPort: 502 },
      outgoing: { direction: 'output', toPort: 502 },
      udp: { protocol: 'udp', toPort: 502 },
      'hidden-by-basic': { toPort: 22 },
    },
    resource('EdgeNode', 'press', { firewall: { basicRules: { ssh: 'accept' } } }),
  )
  expect(code).toBe(0)
  expect(output.match(/the rule \S+ comes first/g).sort()).toEqual([
    'the rule basic/ssh comes first',
    'the rule wide comes first',
  ])
})

test('validate names each address, port and interface that cannot be used', async () => {
  const { code, output } = await validate({
    a: { fromIp: '192.0.2.0/33' },
    b: { toIp: '192.0.2.9-192.0.2.1' },
    c: { toPort: '80;accept' },
    d: { toPort: 65_536 },
    e: { fromIp: '192.0.2.1', toIp: '2001:db8::1' },
    f: { protocol: 'icmp', toPort: 1 },
    g: { interface: 'eth0" accept' },
    h: { fromIp: '192.0.2.1,'.repeat(410) },
  })
  expect(code).toBe(1)
  for (const text of [
    '"192.0.2.0/33"',
    '"192.0.2.9-192.0.2.1"',
    '"80;accept"',
    '"65536"',
    'one family',
    'ports need',
    'spec.interface',
    '4096',
  ])
    expect(output).toContain(text)
})
