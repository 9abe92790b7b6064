import { afterAll, beforeAll, expect, test } from 'vitest'
import { startScriptListener } from '../support/apps.ts'
import { Fleet } from '../support/fleet.ts'
import { parseAll } from '../support/yaml.ts'

let fleet, agent, scripts
beforeAll(async () => {
  scripts = await startScriptListener()
  fleet = await Fleet.start()
  agent = await fleet.addNode('press')
})
afterAll(async () => {
  scripts.close()
  await fleet?.stop()
})

test.each(['operator', 'agent'])('an App ends as declared when the %s alone is killed at each step', async (who) => {
  const victim = who === 'agent' ? agent : fleet.operator
  async function killDuring(change, step) {
    scripts.behaviour = 'stall'
    await change()
    await expect.poll(() => scripts.heard).toContain(step)
    await victim.kill()
    // The next operator would wait for the Lease to expire.
    if (who === 'operator') await fleet.delete('Lease', 'edgewright-operator')
    scripts.release()
    await victim.start()
  }
  for (const version of ['1.0.0', '2.0.0']) {
    await killDuring(() => fleet.put('App', 'book', parseAll(scripts.app(version))[0].spec), `install ${version} live`)
    await fleet.ready('App', 'book')
    await expect.poll(async () => (await fetch(`${agent.endpoints.http}/apps/book/`)).text()).toBe(version)
    expect(scripts.take()).toEqual([`install ${version} live`])
  }
  await killDuring(() => fleet.delete('App', 'book'), 'uninstall 2.0.0 live')
  await expect.poll(() => fleet.get('App', 'book')).toBeUndefined()
  await expect.poll(async () => (await fetch(`${agent.endpoints.http}/apps/book/`)).status).not.toBe(200)
  expect(scripts.take()).toEqual(['uninstall 2.0.0 live'])
})
