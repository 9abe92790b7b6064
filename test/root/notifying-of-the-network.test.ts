import { expect, test } from 'vitest'
import { notificationArchivesService } from '../../src/protocol/services/notification-archives.ts'
import { notificationsService } from '../../src/protocol/services/notifications.ts'
import { startNodeOnCable } from '../support/node-on-cable.ts'
import { startPlant } from '../support/plant.ts'

test('a node tells of its links, and its warnings become Events once the link is back', async () => {
  await using plant = await startPlant()
  await using site = await startNodeOnCable(plant)
  const { node, office, agent } = site
  const messages = async () =>
    (await agent.service(notificationArchivesService).query({ prefix: 'Arp.Device' }))
      .map(({ message }) => message)
      .join('\n')
  const reasons = async () => JSON.stringify(await (await plant.api('/api/v1/events')).json())
  await plant.ready()

  node.ip('address', 'add', '203.0.113.2/24', 'dev', 'eth0')
  await expect.poll(messages).toMatch(/eth0 changed: IpAddress = .*203\.0\.113\.2\/24/)
  office.ip('link', 'set', 'eth0', 'down')
  site.dropConnections()
  await expect.poll(messages).toContain('Link state of eth0 changed: Down')
  await agent
    .service(notificationsService)
    .send({ name: 'Plant.Meanwhile', sender: 'Line', severity: 'Error', message: 'cut off', timestamp: Date.now() })
  expect(await reasons()).not.toContain('Plant.Meanwhile')

  office.ip('link', 'set', 'eth0', 'up')
  await expect.poll(messages).toContain('Link state of eth0 changed: Up')
  await expect.poll(reasons, { timeout: 60_000 }).toContain('Plant.Meanwhile')
})
