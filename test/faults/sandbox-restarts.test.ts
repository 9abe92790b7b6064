import { once } from 'node:events'
import { connect } from 'node:net'
import { expect, test } from 'vitest'
import { agentService } from '../../src/protocol/services/agent.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'

const manifests =
  resource('Machine', 'busy', {
    source: `route('GET', 'ping', () => new RouteResult('pong'))\nroute('GET', 'spin', () => { for (;;); })`,
  }) +
  program('count', { Count: 'out DINT' }, execute('io.Count++')) +
  task('main', { C: 'count' }, { cycleTime: '100ms' })

/** Much cheaper than a request that is refused. */
function isListening(url: string) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1')
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy())
}

test(
  'ending the sandbox 100 times, also in mid-call, costs neither the agent nor the PLC',
  { timeout: 600_000 },
  async () => {
    await using plant = await startPlant({ manifests })
    const call = (route) =>
      plant.fetch(`/v1/machine/busy/production/call/${route}`).then(({ status }) => status, String)
    const { threadId } = await plcOf(plant).statistics('main')
    const [pids, answers] = [new Set(), new Set()]
    for (let round = 0; round < 100; round++) {
      const pid = await plant.pid('sandbox')
      pids.add(pid)
      if (round % 2 === 0) await plant.service(agentService).restart({ host: 'sandbox' })
      else {
        const spinning = call('spin')
        await plant.fetch('/healthz')
        process.kill(pid, 'SIGKILL')
        expect(await spinning).not.toBe(200)
      }
      await expect.poll(() => isListening(plant.endpoints.http), { interval: 10, timeout: 60_000 }).toBe(true)
      const ping = () => call('ping').then((answer) => (answers.add(answer), answer))
      await expect.poll(ping, { interval: 10, timeout: 60_000 }).toBe(200)
    }
    expect(answers).not.toContain(404)
    expect([pids.size, plant.process.exitCode, (await plcOf(plant).statistics('main')).threadId]).toEqual([
      100,
      null,
      threadId,
    ])
  },
)
