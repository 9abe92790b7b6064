// One small JSON handler as a Machine route and as a Function, beside workerd and Node-RED, under wrk.
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { benchmarkPeer } from '../support/benchmark-peers.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { unusedPort } from '../support/unused-port.ts'
import { waitFor } from '../support/wait.ts'
import { median } from './batches.ts'

const isQuick = process.argv.includes('--quick')
const [rounds, seconds] = isQuick ? [1, 2] : [3, 5]
const body = JSON.stringify({ percent: 42 })
const expected = JSON.stringify({ litres: 840 })

await using stack = new AsyncDisposableStack()

function run(command: string, args: string[]) {
  const child = spawn(command, args, { stdio: 'ignore' })
  stack.defer(async () => {
    if (child.kill('SIGKILL')) await once(child, 'exit')
  })
}

const versionOf = (folder: string) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version

async function startWorkerd() {
  const [installed, port] = [benchmarkPeer('workerd'), await unusedPort()]
  const folder = temporaryFolder({
    'worker.js':
      'export default { fetch: async (request) => Response.json({ litres: (await request.json()).percent * 20 }) }',
    'config.capnp': `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (
        services = [(name = "main", worker = (modules = [(name = "worker", esModule = embed "worker.js")], compatibilityDate = "2024-01-01"))],
        sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]);`,
  })
  const binary = join(installed, `../@cloudflare/workerd-linux-${process.arch === 'x64' ? '64' : 'arm64'}/bin/workerd`)
  run(binary, ['serve', join(folder, 'config.capnp')])
  return { name: `workerd ${versionOf(installed)}`, url: `http://127.0.0.1:${port}/` }
}

async function startNodeRed() {
  const [installed, port] = [benchmarkPeer('node-red'), await unusedPort()]
  const folder = temporaryFolder({
    'settings.js': `module.exports = { uiHost: '127.0.0.1', uiPort: ${port}, httpAdminRoot: false, telemetry: { enabled: false } }`,
    'flows.json': JSON.stringify([
      { id: 'tab', type: 'tab' },
      { id: 'in', z: 'tab', type: 'http in', url: '/litres', method: 'post', wires: [['code']] },
      {
        id: 'code',
        z: 'tab',
        type: 'function',
        func: 'msg.payload = { litres: msg.payload.percent * 20 }; return msg',
        outputs: 1,
        wires: [['out']],
      },
      { id: 'out', z: 'tab', type: 'http response', wires: [] },
    ]),
  })
  run(process.execPath, [join(installed, 'red.js'), '--userDir', folder, 'flows.json'])
  return { name: `Node-RED ${versionOf(installed)}`, url: `http://127.0.0.1:${port}/litres` }
}

const source = 'response.json({ litres: $input.body.percent * 20 })'
const coldNames = Array.from({ length: 15 }, (_none, index) => `cold-${index}`)
const plant = stack.use(
  await startPlant({
    manifests: manifests(
      resource('Machine', 'litres', {
        source: `route('POST', 'litres', async (req) => new RouteResult({ litres: req.body.percent * 20 }))`,
      }),
      ...['litres', ...coldNames].map((name) => resource('Function', name, { source })),
    ),
  }),
)
const authorization = `Bearer ${plant.endpoints.adminToken}`
const targets: { name: string; url: string; headers?: object }[] = [
  await startWorkerd(),
  await startNodeRed(),
  { name: 'Machine', url: `${plant.endpoints.http}/v1/machine/litres/production/call/litres` },
  {
    name: 'Function, with a token',
    url: `${plant.endpoints.http}/v1/system/function/run/litres`,
    headers: { authorization },
  },
]

const post = (url: string, headers = {}) =>
  fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/json', ...headers } }).then((response) =>
    response.text(),
  )

const script = join(
  temporaryFolder({
    'post.lua': `wrk.method = "POST"; wrk.body = '${body}'; wrk.headers["content-type"] = "application/json"
      done = function(all, latency)
        local errors = all.errors
        print(string.format("result %f %f %d", all.requests / all.duration * 1e6, latency:percentile(99) / 1e3, errors.status + errors.read + errors.timeout))
      end`,
  }),
  'post.lua',
)

async function load({ name, url, headers = {} }: (typeof targets)[number], duration: number) {
  const flags = Object.entries(headers).flatMap(([key, value]) => ['-H', `${key}: ${value}`])
  const { stdout } = await promisify(execFile)('wrk', ['-t1', '-c32', `-d${duration}s`, '-s', script, ...flags, url])
  const [rate, p99, errors] = /result (.*)/.exec(stdout)[1].split(' ').map(Number)
  if (errors > 0) throw new Error(`${name} failed ${errors} requests`)
  return { rate, p99 }
}

for (const target of targets) {
  await waitFor(
    async () => (await post(target.url, target.headers).catch(() => '')) === expected,
    () => target.name,
  )
  await load(target, 2)
}
const results = targets.map(() => [])
for (let round = 0; round < rounds; round++)
  for (const [index, target] of targets.entries()) results[index].push(await load(target, seconds))
const medians = results.map((all) => ({
  rate: median(all.map(({ rate }) => rate)),
  p99: median(all.map(({ p99 }) => p99)),
}))

console.log(
  `POST of JSON on 32 connections; the median of ${rounds} × ${seconds} s. Target: 1.2 × workerd's rate, with p99 no worse.`,
)
console.table(
  Object.fromEntries(
    medians.map(({ rate, p99 }, index) => [
      targets[index].name,
      { 'requests/s': Math.round(rate), '× workerd': +(rate / medians[0].rate).toFixed(2), 'p99 ms': +p99.toFixed(2) },
    ]),
  ),
)

// A Function's dev environment has no isolate until its first call, just as one that has been idle.
const coldMs = []
for (const name of coldNames) {
  const began = performance.now()
  const answer = await post(`${plant.endpoints.http}/v1/system/function/run/${name}`, { authorization, 'x-env': 'dev' })
  coldMs.push(performance.now() - began)
  if (answer !== expected) throw new Error(answer)
}
console.log(
  `First answer of a cold Function: median ${median(coldMs).toFixed(1)} ms, worst ${Math.max(...coldMs).toFixed(1)} ms. Target: 20 ms.`,
)
