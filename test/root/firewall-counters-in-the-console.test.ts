import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { chromiumPath, launchChromium, openTab, photograph, rowWith, textOf } from '../browser/chromium.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { NetworkNamespace } from '../support/network-namespace.ts'
import { startPlant } from '../support/plant.ts'

test('the console shows the rules in the kernel, and their counters as packets arrive', async () => {
  using here = new NetworkNamespace()
  using outside = new NetworkNamespace()
  here.connect({ name: 'eth0', addresses: ['10.9.0.1/24'] }, outside, { name: 'eth0', addresses: ['10.9.0.2/24'] })
  const manifests = resource('FirewallRule', 'no-syslog', {
    action: 'drop',
    protocol: 'udp',
    fromIp: '10.9.0.0/24',
    toPort: 514,
  })
  await using plant = await startPlant({ manifests, prefix: here.prefix, args: ['--firewall'] })

  const launcher = join(
    temporaryFolder({ chromium: `#!/bin/sh\nexec ${here.prefix.join(' ')} ${chromiumPath} "$@"\n` }),
    'chromium',
  )
  chmodSync(launcher, 0o755)
  await using browser = await launchChromium(launcher)
  const { page } = await openTab(browser)
  await page.goto((await plant.printed(/http:\S+#link=\S+/))[0])
  await page.getByRole('link', { name: 'Firewall' }).click()
  const rule = rowWith(page, 'no-syslog')
  await expect.poll(textOf(rule)).toMatch(/drop.*input · udp.*10\.9\.0\.0.*port 514/)
  await outside.run('bash', '-c', 'for n in 1 2 3; do echo hello >/dev/udp/10.9.0.1/514; done')
  await expect.poll(textOf(rule.locator('.value').first())).toBe('3')
  await photograph(page, 'firewall')
})
