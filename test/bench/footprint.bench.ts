// Start time, validation time and memory. `--soak` keeps the node under load and changes for 20 minutes.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { copyFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { edgewright, executable, repository, temporaryFolder } from '../support/command-line.ts'
import { connections, execute, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { descendantsOf, megabytesOf } from '../support/processes.ts'
import { median } from './batches.ts'

const isQuick = process.argv.includes('--quick')
const example = join(repository, 'examples/plant')
const files = Object.fromEntries(
  ['control.yaml', 'workloads.yaml'].map((file) => [file, readFileSync(join(example, file), 'utf8')]),
)

async function medianSeconds(work: () => unknown, rounds = isQuick ? 1 : 5) {
  const times: number[] = []
  for (let round = 0; round < rounds; round++) {
    const began = performance.now()
    const done: any = await work()
    times.push((performance.now() - began) / 1000)
    await done?.stop?.()
  }
  return median(times)
}

async function validate(path: string) {
  const { code, output } = await edgewright(['validate', path])
  if (code !== 0) throw new Error(output)
}

/** Half of them Functions and half Programs, each with code of its own, and the Programs wired into a chain. */
function site(count: number) {
  const indices = Array.from({ length: count / 2 }, (_none, index) => index)
  const instances = indices.slice(0, count / 10)
  return temporaryFolder({
    'functions.yaml': indices
      .map((index) => resource('Function', `f${index}`, { source: `return response.json(${index})` }))
      .join(''),
    'programs.yaml': indices
      .map((index) => program(`p${index}`, { In: 'in DINT', Out: 'out DINT' }, execute(`io.Out = io.In + ${index}`)))
      .join(''),
    'task.yaml':
      task('main', Object.fromEntries(instances.slice(0, 400).map((index) => [`I${index}`, `p${index}`]))) +
      connections(
        'chain',
        instances.slice(1, 400).map((index) => [`I${index - 1}.Out`, `I${index}.In`]),
      ),
  })
}

const bare = await medianSeconds(() => spawnSync(process.execPath, ['-e', '']))
const report = (what, seconds) =>
  console.log(`${what}: ${seconds.toFixed(2)} s (${(seconds / bare).toFixed(0)}× a bare Node's ${bare.toFixed(3)} s)`)
await validate(example)
report('validate, the example', await medianSeconds(() => validate(example)))
for (const count of isQuick ? [1000] : [1000, 10_000]) {
  const folder = site(count)
  report(`validate, ${count} resources`, await medianSeconds(() => validate(folder), 1))
}
report('up to Ready', await medianSeconds(() => startPlant({ manifests: files })))
report(
  'up to Ready, with nothing cached',
  await medianSeconds(() => startPlant({ manifests: files, env: { EDGEWRIGHT_CACHE: temporaryFolder() } }), 1),
)

// With copies of Node of their own, they share no page with other processes, which would flatter them.
function privateNode() {
  const copy = join(temporaryFolder(), 'node')
  copyFileSync(process.execPath, copy)
  return copy
}
const sizesOf = (pid: number) => [pid, ...descendantsOf(pid)].map(megabytesOf)
const total = (sizes: number[]) => Math.round(sizes.reduce((sum, size) => sum + size))
const describe = (sizes: number[]) => `${total(sizes)} MB (${sizes.map(Math.round).join(' + ')})`

await using plant = await startPlant({
  manifests: files,
  prefix: ['sh', '-c', `shift; exec ${privateNode()} "$@"`, 'sh'],
})
const joined = /edgewright (agent .*)/.exec((await plant.cli('join', 'edge')).stdout)![1].split(' ')
const dataDir = temporaryFolder()
const agent = spawn(
  privateNode(),
  [
    executable,
    ...joined,
    '--data-dir',
    dataDir,
    '--http-port',
    '0',
    '--https-port',
    '0',
    '--log-level',
    'warn',
    '--listen',
    '127.0.0.1',
  ],
  { stdio: ['ignore', 'ignore', 'inherit'] },
)
try {
  await delay(isQuick ? 20_000 : 60_000)
  await plant.ready()
  console.log(`a node with the example plant: ${describe(sizesOf(agent.pid!))} of proportional set size`)
  console.log(`up, which adds the API and the operator: ${describe(sizesOf(plant.process.pid!))}`)

  const { http } = JSON.parse(readFileSync(join(dataDir, 'endpoints.json'), 'utf8'))
  const minutes: number[] = []
  for (let minute = 1; minute <= 20 && process.argv.includes('--soak'); minute++) {
    await plant.apply({ 'control.yaml': files['control.yaml'].replace('? 20', `? 20.${minute}`) })
    for (const end = performance.now() + 60_000; performance.now() < end; await delay(100)) {
      const answer = await fetch(`${http}/v1/machine/shift-log/production/call/notes`)
      if (!answer.ok) throw new Error(`the Machine answered ${answer.status}`)
      await answer.arrayBuffer()
    }
    minutes.push(total(sizesOf(agent.pid!)))
  }
  if (minutes.length > 0)
    console.log(`the node, minute by minute, at 10 requests/s and one online change each: ${minutes.join(' ')} MB`)
} finally {
  if (agent.kill('SIGINT')) await once(agent, 'exit')
}
