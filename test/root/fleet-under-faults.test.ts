// A long run: FAULT_STEPS=2000 FAULT_SEED=7 npm run test:root -- fleet-under-faults
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import * as fc from 'fast-check'
import { expect, it } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { startEmbeddedApi } from '../support/api-server.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { NetworkNamespace } from '../support/network-namespace.ts'
import { counterMachine, declarePress, pressProgram } from '../support/press.ts'
import type { ServerProcess } from '../support/server-process.ts'
import { SmallDisk } from '../support/small-disk.ts'

const seed = Number(process.env.FAULT_SEED ?? 1)
const stepCount = Number(process.env.FAULT_STEPS ?? 60)
const faultKinds = ['operator', 'api', 'agent', 'sandbox', 'plc', 'link', 'node disk', 'api disk'] as const

const ledger = `
  route('GET', 'put/:key', async (req) => (await storage.setValue(req.params.key, 1), new RouteResult({})))
  route('GET', 'all', async () => new RouteResult(await storage.getAll()))`

/** A controller in a network namespace and on a disk of its own. */
class Controller {
  agent: AgentProcess
  readonly network = new NetworkNamespace()
  readonly disk = new SmallDisk()
  readonly acknowledged: string[] = []
  /** Each time that its PLC was found stopped or started anew, unless the test had killed it. */
  readonly stops: string[] = []
  #killedPid: number | undefined
  #last = { pid: 0, cycles: 0 }

  async call(path: string) {
    const url = `http://127.0.0.1:8080/v1/machine/${path}`
    const script = `fetch('${url}', { signal: AbortSignal.timeout(5000) }).then((r) => r.ok && r.text()).then(console.log)`
    return JSON.parse(await this.network.run(process.execPath, '-e', script).catch(() => 'false'))
  }

  async kill(host: 'plc' | 'sandbox') {
    const pid = await this.agent.pid(host).catch(() => undefined)
    if (pid && host === 'plc') this.#killedPid = pid
    if (pid) process.kill(pid, 'SIGKILL')
  }

  async checkPlc() {
    const plc = this.agent.service(plcService)
    const [pid, status, cycles] = await Promise.all([
      this.agent.pid('plc').catch(() => undefined),
      plc.status(undefined).catch(() => undefined),
      this.agent.read('Press.Cycles'),
    ])
    const isRunning = status?.state === 'Running' && cycles !== undefined
    const hasCarriedOn = isRunning && (this.#last.pid || pid) === pid && cycles >= this.#last.cycles
    if (!hasCarriedOn && !this.#killedPid) this.stops.push(JSON.stringify({ pid, status, cycles, before: this.#last }))
    if (isRunning && pid !== this.#killedPid) this.#killedPid = undefined
    this.#last = { pid, cycles }
  }
}

/** Lets agents in the plant's network reach the hub, through a socket file, with no route to this machine's network. */
async function openGateway(plant: NetworkNamespace, hubPort: number, stack: AsyncDisposableStack) {
  const path = join(temporaryFolder(), 'hub.sock')
  const forward = (socket, onward) => {
    for (const end of [socket, onward])
      end.on('error', () => undefined).on('close', () => [socket.destroy(), onward.destroy()])
    socket.pipe(onward).pipe(socket)
  }
  const server = createServer((socket) => forward(socket, connect(hubPort, '127.0.0.1')))
  await once(server.listen(path), 'listening')
  stack.defer(() => void server.close())
  const script = `net.createServer((socket) => (${String(forward)})(socket, net.connect('${path}'))).listen(7444, () => console.log())`
  await once(plant.spawn(process.execPath, '-e', script).stdout, 'data')
}

it(
  `comes through ${stepCount} random changes and faults (seed ${seed})`,
  { timeout: 300_000 + stepCount * 5000 },
  async () => {
    await using stack = new AsyncDisposableStack()
    const apiDisk = stack.use(new SmallDisk())
    const plant = stack.use(new NetworkNamespace())
    const controllers = [new Controller(), new Controller()]
    for (const { network, disk } of controllers) for (const each of [network, disk]) stack.use(each)
    const api = stack.use(await startEmbeddedApi(apiDisk.folder))
    const fleet = stack.use(await Fleet.start({ api, args: ['--lease-duration', '4s', '--offline-after', '2s'] }))
    await openGateway(plant, fleet.hubPort, stack)
    for (const [index, controller] of controllers.entries()) {
      const { network, disk } = controller
      const end = (name: string, host: number) => ({ name, addresses: [`10.0.${index}.${host}/24`] })
      network.connect(end('eth0', 2), plant, end(`port${index}`, 1))
      controller.agent = await fleet.agent(`n${index}`, await fleet.invite(`n${index}`, { line: 'a' }), {
        prefix: network.prefix,
        dataDir: disk.folder,
      })
      controller.agent.args.push('--hub', `https://10.0.${index}.1:7444`, '--http-port', '8080')
      await controller.agent.start()
    }
    await fleet.put('Machine', 'ledger', { source: ledger })
    await declarePress(fleet)
    await fleet.ready('Machine', 'ledger')

    // As systemd and Kubernetes do, this starts again whatever has ended, unless a fault holds it down.
    const heldDown = new Set<ServerProcess>()
    const servers = [api, fleet.operator, ...controllers.map(({ agent }) => agent)]
    const watching = stack.adopt(new AbortController(), (controller) => controller.abort())
    const supervising = (async () => {
      for (; !watching.signal.aborted; await delay(100)) {
        for (const server of servers) if (!heldDown.has(server)) server.start().catch(() => undefined)
        await Promise.all(controllers.map((controller) => controller.checkPlc()))
      }
    })()
    const holdDown = async (server: ServerProcess) => {
      heldDown.add(server)
      await server.kill()
      return () => heldDown.delete(server)
    }
    const fill = (disk: SmallDisk) => (disk.fill(), () => disk.free())
    /** Each answers its remedy. */
    const faults: Record<(typeof faultKinds)[number], (controller: Controller) => any> = {
      operator: () => holdDown(fleet.operator),
      api: () => holdDown(api),
      agent: ({ agent }) => holdDown(agent),
      sandbox: (controller) => controller.kill('sandbox'),
      plc: (controller) => controller.kill('plc'),
      link: ({ network }) => (network.ip('link', 'set', 'eth0', 'down'), () => network.ip('link', 'set', 'eth0', 'up')),
      'node disk': ({ disk }) => fill(disk),
      'api disk': () => fill(apiDisk),
    }

    /** For each thing, the last value that the API acknowledged, and those after it whose outcome is unknown. */
    const written = new Map<string, unknown[]>()
    const initial = (key: string) => ({ press: 1, n0: 'a', n1: 'a' })[key]
    const write = (key: string, value: unknown, call: Promise<unknown>) =>
      call.then(
        () => written.set(key, [value]),
        () => written.set(key, [...(written.get(key) ?? [initial(key)]), value]),
      )
    const lineOf = { m0: 'a', m1: 'b', m2: 'a' }
    const arbitraryStep = fc.record({
      change: fc.constantFrom('program', 'machine', 'machine', 'removal', 'label'),
      machine: fc.constantFrom(...Object.keys(lineOf)),
      line: fc.constantFrom('a', 'b'),
      node: fc.nat(1),
      pauseMs: fc.integer({ min: 100, max: 800 }),
      faultSteps: fc.integer({ min: 1, max: 4 }),
      fault: fc.constantFrom(...faultKinds),
    })
    const remedies: { at: number; remedy?: () => unknown }[] = []
    const steps = await fc.sample(arbitraryStep, { seed, numRuns: stepCount, unbiased: true })
    for (const [index, { change, machine, line, node, pauseMs, fault, faultSteps }] of steps.entries()) {
      const [version, controller] = [index + 2, controllers[node]]
      const spec = counterMachine(version, { nodeSelector: { line: lineOf[machine] } })
      if (change === 'program') await write('press', version, fleet.put('Program', 'press', pressProgram(version)))
      if (change === 'machine') await write(machine, version, fleet.put('Machine', machine, spec))
      if (change === 'removal') await write(machine, undefined, fleet.delete('Machine', machine))
      if (change === 'label') await write(`n${node}`, line, fleet.put('EdgeNode', `n${node}`, {}, { labels: { line } }))
      if (await controller.call(`ledger/production/call/put/k${index}`)) controller.acknowledged.push(`k${index}`)
      // Every kind of fault has its turn, however short the run.
      const kind = faultKinds[index / 2] ?? fault
      if (index % 2 === 0) remedies.push({ at: index + faultSteps, remedy: await faults[kind](controller) })
      await delay(pauseMs)
      for (const { at, remedy } of remedies) if (at === index) remedy?.()
    }
    for (const { remedy } of remedies) remedy?.()

    const settle = { timeout: 120_000, interval: 500 }
    await expect.poll(() => fleet.get('Program', 'press'), settle).toBeDefined()
    const versionIn = (object) => object && Number(/ersion(?: =|:) (\d+)/.exec(object.spec.source)[1])
    const declared: Record<string, unknown> = { press: versionIn(await fleet.get('Program', 'press')) }
    for (const name of Object.keys(lineOf)) declared[name] = versionIn(await fleet.get('Machine', name))
    for (const name of ['n0', 'n1']) declared[name] = (await fleet.get('EdgeNode', name)).metadata.labels.line
    for (const [key, values] of written) expect(values, `what the API holds of ${key}`).toContain(declared[key])

    for (const controller of controllers) {
      const { agent, acknowledged } = controller
      await expect.poll(() => agent.read('Press.Version'), settle).toBe(declared.press)
      for (const [name, line] of Object.entries(lineOf)) {
        const running = async () => (await controller.call(`${name}/production/call/state`)).version
        await expect.poll(running, settle).toBe(line === declared[agent.name] ? declared[name] : undefined)
      }
      const keys = async () => JSON.stringify(await controller.call('ledger/production/call/all')).match(/k\d+/g)
      expect(acknowledged.length).toBeGreaterThan(0)
      await expect.poll(keys, settle).toEqual(expect.arrayContaining(acknowledged))
      await fleet.ready('EdgeNode', agent.name)
    }
    await fleet.ready('Program', 'press')
    watching.abort()
    await supervising
    for (const { stops, agent } of controllers) expect(stops.slice(0, 3), agent.output.slice(-4000)).toEqual([])
  },
)
