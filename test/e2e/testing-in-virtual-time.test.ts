import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { XMLParser, XMLValidator } from 'fast-xml-parser'
import { expect, test } from 'vitest'
import { edgewright, repository, temporaryFolder } from '../support/command-line.ts'

const resource = (kind, name, spec) =>
  `---\n${JSON.stringify({ apiVersion: 'edgewright.io/v1', kind, metadata: { name }, spec })}\n`
const port = (name, type, direction, rest = {}) => ({ name, type, direction, ...rest })

const line = [
  resource('Program', 'counter', {
    types: [{ name: 'Pair', members: ['A', 'B'].map((name) => ({ name, type: 'INT' })) }],
    ports: [
      port('Run', 'BOOL', 'in'),
      port('Mode', 'INT', 'in'),
      port('Count', 'DINT', 'out', { safeValue: -1 }),
      port('Total', 'DINT', 'out', { retain: true }),
      port('Pairs', 'ARRAY[1..2] OF Pair', 'out'),
      port('Chance', 'LREAL', 'out'),
      port('Clock', 'STRING', 'out'),
    ],
    source: `export function execute(io, cycle) {
      if (io.Run) { io.Count++; io.Total++ }
      io.Pairs[1].B = 7
      io.Chance = Math.random()
      io.Clock = new Date().toISOString()
      if (io.Mode === 1) throw new Error('jammed')
      while (io.Mode === 2) io.Count++
      if (io.Mode === 3) cycle.raise('batch')
    }`,
  }),
  resource('Program', 'tally', {
    ports: [port('Runs', 'DINT', 'out')],
    source: 'export function execute(io) { io.Runs++ }',
  }),
  resource('Task', 'main', { cycleTime: '10ms', programs: [{ name: 'C', program: 'counter' }] }),
  resource('Task', 'batch', { userEvent: 'batch', programs: [{ name: 'Batch', program: 'tally' }] }),
  resource('Task', 'boot', { systemEvent: 'coldStart', programs: [{ name: 'Boot', program: 'tally' }] }),
  resource('IoDevice', 'rack', {
    modbusClient: { host: '127.0.0.1', port: 1 },
    channels: [
      { name: 'Button', type: 'BOOL', direction: 'input', table: 'coil', address: 0 },
      { name: 'Display', type: 'DINT', direction: 'output', table: 'holdingRegister', address: 0 },
    ],
  }),
  resource('PortConnection', 'wires', {
    connectors: [
      { startPort: 'rack.Button', endPort: 'C.Run' },
      { startPort: 'C.Count', endPort: 'rack.Display' },
    ],
  }),
].join('')

async function run(scenarios, args: string[] = [], manifests = line) {
  const cwd = temporaryFolder({ 'line.yaml': manifests, 'line.test.yaml': scenarios })
  return { cwd, ...(await edgewright(['test', '.', ...args], { cwd })) }
}

const examples = readdirSync(join(repository, 'examples')).filter((name) =>
  readdirSync(join(repository, 'examples', name)).some((file) => file.endsWith('.test.yaml')),
)

test.each(examples)('the scenarios of the example %s pass', async (name) => {
  const { code, output } = await edgewright(['test', `examples/${name}`], { cwd: repository })
  expect(output).toMatch(/scenarios? passed/)
  expect(code).toBe(0)
})

test('devices, events, restarts and faults behave as on a node', async () => {
  const { code, output } = await run(`
name: a device input reaches its output, one count for each cycle
steps:
  - set: { rack.Button: true }
  - advance: 1s
  - expect: { rack.Display: 100, rack.Quality: true, C.Pairs: [{ B: 0 }, { A: { below: 1 }, B: 7 }] }
---
name: events
steps:
  - raise: batch
  - expect: { Batch.Runs: 1, Boot.Runs: 1 }
  - set: { C.Mode: 3 }
  - advance: 30ms
  - expect: { Batch.Runs: 4 }
---
name: restarts
steps:
  - force: { C.Run: true }
  - advance: 50ms
  - restart: hot
  - expect: { C.Count: 5, C.Total: 5 }
  - restart: warm
  - advance: 50ms
  - expect: { C.Count: 0, C.Total: 5, Boot.Runs: 0 }
  - restart: cold
  - expect: { C.Total: 0, Boot.Runs: 1 }
---
name: a fault leaves outputs safe
steps:
  - set: { C.Mode: 1, rack.Button: true }
  - fault: jammed
    within: 10ms
  - advance: 1s
  - expect: { C.Count: -1, C.Total: 0, rack.Display: 0 }
---
name: the date follows the virtual clock
steps:
  - advance: 2s
  - expect: { C.Clock: '2000-01-01T00:00:01.990Z' }
`)
  expect(output).toContain('5 scenarios passed')
  expect(code).toBe(0)
})

test('a failure shows the time, the port, and the expected and actual values', async () => {
  const scenarios = `name: too many <&">
steps:
  - set: { rack.Button: true }
  - always: { C.Count: { max: 25 } }
    for: 1m
---
name: never
steps:
  - eventually: { C.Count: { not: 0 } }
    within: 3s
---
name: throws
steps: [{ set: { C.Mode: 1 } }, { advance: 1s }]
---
name: no fault
steps: [{ fault: jammed, within: 1s }]
---
name: fine
steps: [{ expect: { C.Count: 0 } }]
`
  const { code, stdout, cwd } = await run(scenarios, ['--junit', 'out/report.xml'])
  expect(code).toBe(1)
  expect(stdout).toContain('line.test.yaml:4:5: at 0.25s: C.Count: expected at most 25, actual 26')
  expect(stdout).toContain('line.test.yaml:9:5: at 3s: C.Count: expected not 0 within 3s, actual 0')
  expect(stdout).toContain('C (Program counter, line 6) faulted in the task main: Error: jammed')
  expect(stdout).toContain('expected a fault with "jammed", actual: no fault')
  expect(stdout).toContain('4 of 5 scenarios failed')

  const xml = readFileSync(join(cwd, 'out/report.xml'), 'utf8')
  expect(XMLValidator.validate(xml)).toBe(true)
  const { testsuite } = new XMLParser({ ignoreAttributes: false, attributeNamePrefix: '' }).parse(xml).testsuites
  expect(testsuite).toMatchObject({ tests: '5', failures: '4' })
  expect(testsuite.testcase[0]).toMatchObject({
    name: 'too many <&">',
    failure: { message: 'C.Count: expected at most 25, actual 26' },
  })
})

test('two runs give the same result, even of Math.random', async () => {
  const scenario = 'name: chance\nsteps: [{ advance: 1s }, { expect: { C.Chance: 2 } }]'
  const [first, second] = [await run(scenario, ['-o', 'json']), await run(scenario, ['-o', 'json'])]
  expect(JSON.parse(first.stdout).scenarios[0]).toMatchObject({
    virtualSeconds: 1,
    failure: { port: 'C.Chance', expected: '2', actual: expect.stringMatching(/^0\.\d+/) },
  })
  expect(second.stdout).toBe(first.stdout)
})

test('an endless loop fails its scenario at its line, and the next one runs', async () => {
  const { stdout } = await run(
    'name: hangs\nsteps: [{ set: { C.Mode: 2 } }, { advance: 1s }]\n---\nname: next\nsteps: [{ advance: 1s }]',
    ['--cycle-timeout', '2s'],
  )
  expect(stdout).toContain(
    'the task main did not end its cycle within 2s of real time; it is in Program counter, line 7',
  )
  expect(stdout).toContain('ok   next')
})

test('a program that hoards memory fails its scenario', async () => {
  const source = 'const hoard = []\nexport function execute() { hoard.push(new Array(1e6).fill(1.5)) }'
  const manifests =
    resource('Program', 'p', { source }) +
    resource('Task', 'main', { cycleTime: '1s', programs: [{ name: 'P', program: 'p' }] })
  const { stdout } = await run('name: hoards\nsteps: [{ advance: 1h }]', ['--cycle-timeout', '1m'], manifests)
  expect(stdout).toContain('the task main used more than 512 MB')
})

test('mistakes in scenarios are named at their lines, and nothing runs', async () => {
  const { code, stderr, stdout } = await run(`name: fields
steps:
  - expct: { C.Count: 1 }
  - always: { C.Count: 1 }
  - { set: { C.Mode: 1 }, advance: 1s }
---
name: ports
steps:
  - set: { C.Cuont: 1, C.Run: true, C.Mode: 70000 }
  - expect: { C.Count: { mni: 1 }, C.Run: { min: 0 }, C.Total: {} }
  - raise: bach
---
name: durations
steps: [{ advance: soon }]
---
name: too long
steps: [${'{ advance: 1s },'.repeat(10_001)}]
`)
  expect([code, stdout]).toEqual([1, ''])
  for (const mistake of [
    /:3:5: .*no such field.*"expect"/,
    /:4:5: .*always needs a duration/,
    /:5:\d+: .*a step does one thing/,
    /:9:12: .*no port "C.Cuont".*"C.Count"/,
    /fed by rack.Button; use force/,
    /70000 does not fit INT/,
    /no comparison "mni"/,
    /min is for numbers/,
    /expects nothing/,
    /no Task has userEvent "bach"/,
    /:14:\d+: .*not a duration/,
    /at most 10000 entries/,
  ])
    expect(stderr).toMatch(mistake)
})

test('where nodes differ, a scenario says which one it is about', async () => {
  const manifests = ['a', 'b']
    .map(
      (name) =>
        resource('Program', name, {
          nodeSelector: { line: name },
          ports: [port('Name', 'STRING', 'out', { initial: name })],
          source: 'export function execute() {}',
        }) +
        resource('Task', name, {
          nodeSelector: { line: name },
          cycleTime: '1s',
          programs: [{ name: 'P', program: name }],
        }),
    )
    .join('')
  const steps = 'steps: [{ expect: { P.Name: b } }]'
  expect((await run(`name: which\n${steps}`, [], manifests)).stderr).toContain('set node or nodeLabels')
  const node =
    '---\n{ apiVersion: edgewright.io/v1, kind: EdgeNode, metadata: { name: n1, labels: { line: b } }, spec: {} }'
  const chosen = `name: labels\nnodeLabels: { line: b }\n${steps}\n---\nname: node\nnode: n1\n${steps}`
  expect((await run(chosen, [], manifests + node)).output).toContain('2 scenarios passed')
})

test('a scenario file can be named alone, and validate passes over it', async () => {
  const cwd = temporaryFolder({
    'line.yaml': line,
    'one.test.yaml': '\uFEFFname: one\r\nsteps: [{ advance: 1s }]\r\n---\r\nname: other\r\nsteps: [{ advance: 1s }]',
    'two.test.yaml': 'not: a scenario',
  })
  expect((await edgewright(['test', 'one.test.yaml', '--name', 'one'], { cwd })).output).toBe(
    'ok   one (1s)\n1 scenario passed.\n',
  )
  expect((await edgewright(['validate', 'line.yaml', 'two.test.yaml', '.'], { cwd })).output).toBe(
    '7 resources are valid.\n',
  )
})

test('a project without scenarios fails', async () => {
  const { code, stderr } = await run('')
  expect([code, stderr]).toEqual([1, expect.stringContaining('there are no scenarios')])
})

test('a leading zero in a scenario gets a warning, and keeps its octal value', async () => {
  const { code, stderr } = await run('name: octal\nsteps:\n  - set: { C.Mode: 012 }\n  - expect: { C.Mode: 10 }')
  expect([code, stderr]).toEqual([0, expect.stringMatching(/line.test.yaml:3:20: warning: .*012 is read as 10/)])
})
