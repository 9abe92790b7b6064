import { globSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Command } from 'commander'
import { describe, expect, test } from 'vitest'
import { commands } from '../../src/cli/generated/commands.ts'
import { edgewright, repository } from '../support/command-line.ts'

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
