import { symlinkSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { edgewright, type Files, temporaryFolder } from '../support/command-line.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { counterMachine, pressProgram, pressTask } from '../support/press.ts'
import { parse, parseAll, stringify } from '../support/yaml.ts'

let plant: Plant

const resource = (kind: string, name: string, spec: object) => ({
  apiVersion: 'edgewright.io/v1',
  kind,
  metadata: { name },
  spec,
})
const secret = (password: string) =>
  stringify({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'login' }, stringData: { password } })
const files = {
  'program.yaml': stringify(resource('Program', 'press', pressProgram(1))),
  'task.json': JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [resource('Task', 'main', pressTask)] }),
  'one.yaml': stringify(resource('Machine', 'one', { sourceFrom: { file: 'one.ts' } })),
  'one.ts': counterMachine(1).source,
  'two.yaml': stringify(resource('Machine', 'two', counterMachine(1))),
  'secret.yaml': secret('first-password'),
  'kustomization.yaml': 'resources: [program.yaml]',
}
const folderWith = (changes: Files = {}) => temporaryFolder({ ...files, ...changes })
const changed = {
  'program.yaml': stringify(resource('Program', 'press', pressProgram(2))),
  'one.ts': counterMachine(2).source,
  'two.yaml': stringify(resource('Machine', 'three', counterMachine(1))),
  'secret.yaml': secret('second-password'),
}
const machines = async () => (await plant.list('Machine')).map(({ metadata }) => metadata.name)

beforeAll(async () => void (plant = await startPlant()))
afterAll(() => plant?.stop())

it('stores nothing in a dry run, and otherwise applies and waits', async () => {
  expect((await plant.cli('apply', folderWith(), '--dry-run')).stdout).toContain('Task/main created (dry run)')
  expect(await machines()).toEqual([])
  const { code, stdout, stderr } = await plant.cli('apply', folderWith(), '--wait')
  expect([code, stdout]).toEqual([0, expect.stringContaining('4 resources are Ready.')])
  expect(stderr).toMatch(/note: .*kustomization.yaml|kustomization.yaml.*note/)
})

it('finds no difference in the same files as Windows saves them', async () => {
  const saved = Object.entries(files).map(([name, text]) => [
    name,
    Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  ])
  const result = await plant.cli('diff', folderWith(Object.fromEntries(saved)), '--prune')
  expect(result).toMatchObject({ code: 0, stdout: 'No differences.\n' })
})

it('says what would change and what each node would do, and shows no secret', async () => {
  const { code, stdout } = await plant.cli('diff', folderWith(changed), '--prune')
  expect(code).toBe(1)
  expect(stdout).toMatch(/^\+.*io.Version = 2/m)
  expect(stdout).toMatch(/Node local in default would\n +change online +control\S* +Program\/press/)
  const json = await plant.cli('diff', folderWith(changed), '--prune', '-o', 'json')
  expect(JSON.parse(json.stdout).nodes[0].effects.map(({ action, resources }) => `${action} ${resources}`)).toEqual([
    'change online Program/press',
    'restart Machine/one',
    'install Machine/three',
    'remove Machine/two',
  ])
  expect(stdout + json.stdout).not.toMatch(new RegExp(`-password|${btoa('second-password')}`))
})

it('applies and prunes nothing when one file is unparsable, unreadable or too large', async () => {
  const [dangling, large] = [folderWith(changed), folderWith({ ...changed, 'large.yaml': '' })]
  symlinkSync('nowhere', join(dangling, 'gone.yaml'))
  truncateSync(join(large, 'large.yaml'), 16 * 2 ** 20 + 1)
  const cases = [
    [folderWith({ ...changed, 'bad.yaml': 'a: [' }), /bad.yaml:1/],
    [dangling, /gone.yaml/],
    [large, /large.yaml.*16 MiB/],
  ] as const
  for (const [folder, cause] of cases)
    expect(await plant.cli('apply', folder, '--prune')).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) })
  expect(await machines()).toEqual(['one', 'two'])
})

it('prunes what it applied, and leaves what another owner did', async () => {
  const other = temporaryFolder({ 'm.yaml': stringify(resource('Machine', 'other', counterMachine(1))) })
  await plant.cli('apply', other, '--owner', 'team-b')
  const { stdout } = await plant.cli('apply', folderWith(changed), '--prune', '--wait', '-o', 'yaml')
  expect(parse(stdout).changes).toContainEqual({
    action: 'deleted',
    kind: 'Machine',
    namespace: 'default',
    name: 'two',
  })
  expect(await machines()).toEqual(['one', 'other', 'three'])
})

it('fails a wait with the cause', async () => {
  const lonely = resource('Machine', 'lonely', counterMachine(1, { nodeSelector: { line: 'none' } }))
  const folder = temporaryFolder({ 'm.yaml': stringify(lonely) })
  await plant.api('/apis/edgewright.io/v1/namespaces/default/machines', { json: lonely })
  await expect.poll(() => plant.condition('Machine', 'lonely')).toBeDefined()
  const { code, stderr } = await plant.cli('apply', folder, '--wait', '--timeout', '100ms')
  expect([code, stderr]).toEqual([1, expect.stringContaining('Machine/lonely is not Ready: NoNodeSelected')])
})

it('gets tables and objects, and deletes by name, selector or file', async () => {
  expect((await plant.cli('get', 'tasks')).stdout).toMatch(/^NAME +READY .*\nmain +True +Running/)
  expect(parse((await plant.cli('get', 'machine/one', '-o', 'yaml')).stdout).spec.source).toBe(changed['one.ts'])
  expect(await plant.cli('get', 'taks')).toMatchObject({ code: 2, stderr: expect.stringContaining('did you mean') })
  expect((await plant.cli('delete', 'machine')).code).toBe(2)
  expect((await plant.cli('delete', 'machine', 'lonely')).stdout).toBe('Machine/lonely deleted\n')
  await plant.cli('delete', 'machines', '-l', 'edgewright.io/owner=team-b')
  expect((await plant.cli('delete', '-f', folderWith(changed))).code).toBe(0)
  expect(await machines()).toEqual([])
})

it('renders with files inlined, and nothing at all if there is a mistake', async () => {
  const rendered = parseAll((await edgewright(['render', folderWith()])).stdout)
  expect(rendered.find(({ metadata }) => metadata.name === 'one').spec).toEqual(counterMachine(1))
  expect(await edgewright(['render', folderWith({ 'bad.yaml': 'a: [' })])).toMatchObject({ code: 1, stdout: '' })
})
