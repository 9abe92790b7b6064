import { once } from 'node:events'
import { chmodSync, globSync, readFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import { Command } from 'commander'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { commands } from '../../src/cli/generated/commands.ts'
import { edgewright, repository, type RunOptions, temporaryFolder } from '../support/command-line.ts'
import { type Plant, startPlant } from '../support/plant.ts'

const program = new Command('edgewright')
for (const [name, load] of Object.entries(commands)) (await load()).default(program.command(name))

const withOffspring = (command: Command): Command[] =>
  command.commands.flatMap((each) => [each, ...withOffspring(each)])
const nameOf = (command: Command): string =>
  command.parent === program ? command.name() : `${nameOf(command.parent!)} ${command.name()}`
const all = withOffspring(program).map((command) => [nameOf(command), command] as const)

/** These serve, write files, or only act. A new command counts as one that reports until it is listed here. */
const doNotReport =
  /^(up|operator|agent|shutdown|init|completion|types|pack|import|export|delete|give-up|plc (start|stop|set|force|unforce|raise|give-up)|rollout (pause|resume|undo|retry))\b/

describe.each(all)('%s', (name, command) => {
  test('has a description, and examples that use only its own options', () => {
    let help = ''
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
    expect(command.description()).not.toBe('')
    const examples = help
      .split('Example:')[1]
      ?.split('\n')
      .filter((line) => line.includes(`edgewright ${name}`))
    expect(examples?.length).toBeGreaterThan(0)
    const known = [command, ...withOffspring(command)].flatMap(({ options }) =>
      options.flatMap(({ long, short }) => [long, short]),
    )
    for (const example of examples) {
      const [own] = example.slice(example.indexOf(`edgewright ${name}`)).split(/[|#)]/)
      expect(known).toEqual(expect.arrayContaining([...(own.match(/(?<= )--?[a-z][\w-]*/gi) ?? [])]))
    }
  })

  if (command.commands.length === 0 && !doNotReport.test(name))
    test('takes -o json', () =>
      expect(command.options.find(({ short }) => short === '-o')?.argChoices).toContain('json'))
})

test('every command that a message, the console or an alert advises exists', () => {
  const files = globSync(['src/**/*.{ts,tsx}', 'manifests/alerts.yaml'], { cwd: repository })
  const texts = files.map((file) => readFileSync(join(repository, file), 'utf8')).join('')
  const advised = Array.from(
    texts.matchAll(/(?:"|<code>)edgewright ([a-z][a-z-]*)( [a-z][a-z-]*)?/g),
    ([, first, second]) =>
      second && program.commands.find((each) => each.name() === first)?.commands.length ? first + second : first,
  )
  expect(advised).toContain('rollout retry')
  expect(advised.filter((words) => !all.some(([name]) => name === words))).toEqual([])
})

test('--help lists every command and an example, and wrong usage exits with 2', async () => {
  const { code, stdout } = await edgewright(['--help'])
  for (const name of [...Object.keys(commands), 'Example:']) expect(stdout).toContain(name)
  expect(code).toBe(0)
  expect(await edgewright(['stauts'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean status?'),
  })
})

describe('beside a running plant', () => {
  const example = join(repository, 'examples/plant')
  const colourAllowed = { env: { NO_COLOR: undefined, FORCE_COLOR: undefined, TERM: 'xterm-256color' } }
  const freePorts = ['api', 'hub', 'http', 'https'].flatMap((name) => [`--${name}-port`, '0'])
  let plant: Plant
  beforeAll(async () => void (plant = await startPlant({ paths: [example], ...colourAllowed })))
  afterAll(() => plant?.stop())

  test.each([
    ['status'],
    ['get'],
    ['diff', example],
    ['plc', 'status'],
    ['logs'],
    ['alarms'],
    ['notifications'],
    ['console'],
  ])('%s prints JSON on demand, and no colour into a pipe', async (...words) => {
    const [text, json] = await Promise.all([plant.cli(...words), plant.cli(...words, '-o', 'json')])
    expect([text.code, json.code]).toEqual([0, 0])
    expect(text.output + plant.output).not.toContain('\x1b')
    expect(JSON.parse(json.stdout)).toBeTypeOf('object')
  })

  async function expectSentence(words: string[], sentence: RegExp, options?: RunOptions) {
    const { code, stderr } = await edgewright(words, options)
    expect(stderr).toMatch(/^error: [^\n]+\n$/)
    expect(stderr).toMatch(sentence)
    expect(code).toBe(1)
  }

  test.each(['api', 'hub', 'http', 'https'])('a taken --%s-port gets one sentence', async (name) => {
    await using squatter = createServer().listen(0, '127.0.0.1')
    await once(squatter, 'listening')
    const { port } = squatter.address() as AddressInfo
    const words = ['up', '--data-dir', temporaryFolder(), ...freePorts, `--${name}-port`, String(port)]
    await expectSentence(words, new RegExp(`port ${port} .*is taken; choose another with --${name}-port`))
  })

  test('a data folder in use gets one sentence, and its owner runs on', async () => {
    await expectSentence(['up', '--data-dir', plant.dataDir, ...freePorts], /is in use by another Edgewright/)
    expect((await plant.cli('status')).code).toBe(0)
  })

  test('a missing right gets one sentence', async () => {
    const closed = temporaryFolder()
    chmodSync(closed, 0o500)
    // Root passes over a folder's mode unless it gives that capability up.
    const options = { prefix: process.getuid?.() === 0 ? ['setpriv', '--bounding-set', '-dac_override'] : [] }
    await expectSentence(['up', '--data-dir', join(closed, 'data'), ...freePorts], /give this user the right/, options)
    await expectSentence(['init', closed], /lacks the right/, options)
    await expectSentence(['types', example, '--out', join(closed, 'types')], /lacks the right/, options)
  })

  test('a plant that does not run gets one sentence', async () => {
    await plant.stop()
    for (const name of ['status', 'console'])
      await expectSentence([name, '--data-dir', plant.dataDir], /cannot reach the API/)
  })
})
