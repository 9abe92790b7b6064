import { globSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv } from 'ajv'
import { beforeAll, expect, test } from 'vitest'
import { edgewright, repository, temporaryFolder } from '../support/command-line.ts'
import { plcOf } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { parse, parseAll } from '../support/yaml.ts'

const folder = join(temporaryFolder(), 'my plant')
const read = (name: string) => readFileSync(join(folder, name), 'utf8')

beforeAll(async () => {
  const { code, output } = await edgewright(['init', folder])
  expect([code, output]).toEqual([0, expect.stringContaining(`cd '${folder}'\n  edgewright test .\n  edgewright up .`)])
})

test('the steps of its CI workflow pass', async () => {
  const { steps } = parse(read('.github/workflows/edgewright.yaml')).jobs.check
  const commands = steps.flatMap(({ run }) => (run?.startsWith('edgewright ') ? [run.split(' ').slice(1)] : []))
  expect(commands.map(([name]) => name)).toEqual(['validate', 'test'])
  for (const words of commands) expect(await edgewright(words, { cwd: folder })).toMatchObject({ code: 0, stderr: '' })
})

test('its plant runs, and the level moves', async () => {
  await using plant = await startPlant({ paths: [folder] })
  await expect.poll(() => plcOf(plant).value('Control.Pump')).toBe(true)
})

test("the schema that the manifest names passes our examples and others' kinds, and marks mistakes", () => {
  const [, path] = /^# yaml-language-server: \$schema=(.+)/.exec(read('plant.yaml'))!
  const check = new Ajv({ strict: false, validateFormats: false }).compile(JSON.parse(read(path)))
  const examples = globSync('examples/**/*.yaml', { cwd: repository }).map((file) =>
    readFileSync(join(repository, file), 'utf8'),
  )
  const pages = globSync('docs/kinds/*.md', { cwd: repository }).map((file) =>
    readFileSync(join(repository, file), 'utf8'),
  )
  const blocks = pages.flatMap((page) => [...page.matchAll(/```yaml\n(apiVersion[^]*?)```/g)].map(([, block]) => block))
  for (const document of [read('plant.yaml'), ...examples, ...blocks].flatMap(parseAll))
    expect(check(document) || [document, check.errors]).toBe(true)
  expect(check({ apiVersion: 'apps/v1', kind: 'Task', spec: { other: 1 } })).toBe(true)

  const task = parseAll(read('plant.yaml')).find(({ kind }) => kind === 'Task')
  for (const wrong of [
    { kind: 'Tsak' },
    { spec: { ...task.spec, cycletime: '1ms' } },
    { spec: { ...task.spec, priority: 'high' } },
  ])
    expect(check({ ...task, ...wrong })).toBe(false)
})

test('it writes over nothing, and adds to a .gitignore that is there', async () => {
  const taken = temporaryFolder({ 'plant.test.yaml': 'mine' })
  expect(await edgewright(['init'], { cwd: taken })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('plant.test.yaml is there already'),
  })
  expect(readdirSync(taken)).toEqual(['plant.test.yaml'])
  await edgewright(['init', '--schema-only'], { cwd: taken })
  expect(readdirSync(taken)).toEqual(['.schemas', 'plant.test.yaml'])

  const repositoryFolder = temporaryFolder({ '.gitignore': 'notes.txt' })
  await edgewright(['init'], { cwd: repositoryFolder })
  expect(readFileSync(join(repositoryFolder, '.gitignore'), 'utf8')).toBe('notes.txt\n.edgewright/\n')
})
