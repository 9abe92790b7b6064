import { element, formatXml } from '../importers/xml/write-xml.ts'
import { formatDuration } from '../resources/duration.ts'
import type { Outcome, Scenario } from '../scenarios/scenario.ts'
import { colour, printable } from './colour.ts'

export interface TestResult extends Outcome, Pick<Scenario, 'name' | 'location'> {
  realMs: number
}

function virtualTime(timeUs: number): string {
  return timeUs % 1e6 === 0 && timeUs > 0 ? formatDuration(timeUs / 1000) : `${timeUs / 1e6}s`
}

function failureText({ failure, timeUs }: TestResult): string {
  if (!failure) return ''
  const { file, line, column } = failure.location
  return printable(`${file}:${line}:${column}: at ${virtualTime(timeUs)}: ${failure.message}`)
}

export function resultLines(result: TestResult): string {
  const name = printable(result.name)
  if (result.failure) return `${colour('red', 'FAIL')} ${name}\n     ${failureText(result)}`
  return `${colour('green', 'ok')}   ${name} ${colour('dim', `(${virtualTime(result.timeUs)})`)}`
}

/** The same for the same files, so it holds no real times. */
export function resultData({ name, location: { file, line }, timeUs, failure }: TestResult): object {
  const { location, ...details } = failure ?? {}
  const failed = failure && { failure: { ...location, ...details } }
  return { name, file, line, passed: !failure, virtualSeconds: timeUs / 1e6, ...failed }
}

const secondsOf = (results: readonly TestResult[]): string =>
  (results.reduce((sum, { realMs }) => sum + realMs, 0) / 1000).toFixed(3)

function totalsOf(results: readonly TestResult[]): Record<string, string | number> {
  const failures = results.filter(({ failure }) => failure).length
  return { tests: results.length, failures, errors: 0, time: secondsOf(results) }
}

export function junitReport(results: readonly TestResult[]): string {
  const byFile = Map.groupBy(results, ({ location }) => printable(location.file))
  const suites = Array.from(byFile, ([file, own]) => {
    const cases = own.map((result) => {
      const { name, location, failure } = result
      const attributes = {
        name: printable(name),
        classname: file,
        file,
        line: location.line,
        time: secondsOf([result]),
      }
      const failed = failure && element('failure', { message: printable(failure.message) }, failureText(result))
      return element('testcase', attributes, [failed])
    })
    return element('testsuite', { name: file, ...totalsOf(own) }, cases)
  })
  return formatXml(element('testsuites', { name: 'edgewright test', ...totalsOf(results) }, suites))
}
