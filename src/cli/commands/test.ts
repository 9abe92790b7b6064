import { mkdir, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { UserError, errorMessage } from '../../resources/error-message.ts'
import { readScenarios } from '../../scenarios/read-scenarios.ts'
import { ScenarioRunner } from '../../scenarios/scenario-runner.ts'
import type { Scenario } from '../../scenarios/scenario.ts'
import { withExample, type CommandDefinition } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { durationOption } from '../duration-option.ts'
import { counted, printData, withOutputOption, type OutputOptions } from '../output.ts'
import { pathsOf, withPaths } from '../project-options.ts'
import { junitReport, resultData, resultLines, type TestResult } from '../test-report.ts'

interface TestOptions extends OutputOptions {
  name?: string
  junit?: string
  cycleTimeout: number
}

async function runAll(scenarios: readonly Scenario[], { output, cycleTimeout }: TestOptions): Promise<TestResult[]> {
  const runner = new ScenarioRunner(cycleTimeout)
  const results: TestResult[] = []
  try {
    for (const scenario of scenarios) {
      const began = performance.now()
      const result = { ...scenario, ...(await runner.run(scenario)), realMs: performance.now() - began }
      if (!output) console.log(resultLines(result))
      results.push(result)
    }
  } finally {
    await runner.close()
  }
  return results
}

async function writeReport(file: string, results: readonly TestResult[]): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true })
    await writeFile(file, junitReport(results))
  } catch (error) {
    throw new UserError(`the report cannot be written to ${file}: ${errorMessage(error)}`)
  }
}

const define: CommandDefinition = (command) => {
  withOutputOption(withPaths(command))
    .description('run the *.test.yaml scenarios of a project in virtual time, with no server')
    .option('--name <text>', 'run only the scenarios whose name contains this')
    .option('--junit <file>', 'also write a JUnit report')
    .addOption(
      durationOption('--cycle-timeout <duration>', 'real time after which a cycle counts as hung', '5s', [
        '100ms',
        '1h',
      ]),
    )
    .action(async (_paths, options: TestOptions) => {
      const { name = '', junit, output } = options
      const { scenarios, diagnostics } = await readScenarios(pathsOf(command))
      printDiagnostics({ diagnostics })
      const errors = diagnostics.filter(({ severity }) => severity === 'error')
      if (errors.length > 0) throw new UserError(`no scenario was run, because of ${counted(errors.length, 'error')}`)
      if (scenarios.length === 0) throw new UserError('there are no scenarios; write one in a file named *.test.yaml')
      const chosen = scenarios.filter((scenario) => scenario.name.includes(name))
      if (chosen.length === 0) throw new UserError(`no scenario has "${name}" in its name`)

      const results = await runAll(chosen, options)
      const failed = results.filter(({ failure }) => failure).length
      if (failed > 0) process.exitCode = 1
      if (output) printData({ passed: failed === 0, scenarios: results.map(resultData) }, output)
      else if (failed > 0) console.log(`${failed} of ${counted(results.length, 'scenario')} failed.`)
      else console.log(`${counted(results.length, 'scenario')} passed.`)
      if (junit) await writeReport(junit, results)
    })
  withExample(command, 'edgewright test examples/plant --junit report.xml')
}

export default define
