import { setImmediate as breathe } from 'node:timers/promises'
import { fullName, shortName } from '../../ports/layout.ts'
import {
  type HistoryRow,
  historyService,
  type LoggedVariable,
  maxAnswerPoints,
  type RowQuery,
} from '../../protocol/services/history.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import type { Handlers } from '../../rpc/service.ts'
import type { Range } from './history-reader.ts'
import { RunningSession } from './running-session.ts'
import { Thinner } from './thinning.ts'

const endOfTimeMs = 9e12
const defaultPoints = 1000

const recordedName = (path: string): string => fullName(path).replaceAll(/, */g, '][')

const recorded = ({ content }: RunningSession): LoggedVariable[] =>
  content.sources.flatMap(({ columns }) => columns.map(({ variable, type }) => ({ name: variable, type })))

/** Answers questions about what the sessions have recorded. Times outside are in milliseconds. */
export function historyHandlers(
  sessions: ReadonlyMap<string, RunningSession>,
): Handlers<typeof historyService.methods> {
  function choose({ session: name, variables }: RowQuery): RunningSession {
    const all = [...sessions.values()]
    const first = variables?.[0] && recordedName(variables[0])
    const found =
      name === undefined
        ? (all.find((each) => recorded(each).some((variable) => variable.name === first)) ??
          (all.length === 1 ? all[0] : undefined))
        : (all.find(({ content }) => content.name === name) ?? sessions.get(name))
    if (found) return found
    throw new CodedError(
      'NotFound',
      all.length === 0
        ? 'this node has no LoggerSession'
        : `name one of the sessions ${all.map(({ content }) => content.name).join(', ')}`,
    )
  }

  function open(query: RowQuery): { session: RunningSession; variables: LoggedVariable[]; range: Range } {
    const session = choose(query)
    session.flush()
    const known = new Map(
      [...recorded(session), ...session.history.variables()].map((variable) => [variable.name, variable]),
    )
    const variables = query.variables?.map((path) => {
      const variable = known.get(recordedName(path))
      if (variable) return variable
      throw new CodedError(
        'NotFound',
        `${session.content.name} has not recorded "${path}"${didYouMean(shortName(path), known.keys().map(shortName))}`,
      )
    })
    const range = session.history.clamp({
      from: Math.round((query.from ?? 0) * 1000),
      to: Math.round((query.to ?? endOfTimeMs) * 1000),
    })
    return { session, variables: variables ?? [...known.values()], range }
  }

  async function* pages(
    { session, variables, range }: ReturnType<typeof open>,
    signal: AbortSignal,
    descending?: boolean,
  ): AsyncIterable<HistoryRow[]> {
    const names = variables.map(({ name }) => name)
    for (let rest: Range | undefined = range; rest && !signal.aborted; await breathe()) {
      const page = session.history.page({ ...rest, variables: names, descending })
      rest = page.rest
      yield page.rows
    }
  }

  return {
    sessions: () =>
      Array.from(sessions.values(), (session) => ({ name: session.content.name, variables: recorded(session) })),
    async *rows(query, { signal }) {
      const opened = open(query)
      for await (const rows of pages(opened, signal, query.descending)) {
        yield { variables: opened.variables, rows: rows.map((row) => ({ ...row, time: row.time / 1000 })) }
      }
    },
    async series(query, { signal }) {
      const opened = open(query)
      const maxPoints = Math.max(
        2,
        Math.min(query.maxPoints ?? defaultPoints, Math.floor(maxAnswerPoints / opened.variables.length)),
      )
      const thinners = opened.variables.map(() => new Thinner(opened.range, maxPoints))
      for await (const rows of pages(opened, signal)) {
        for (const { time, consistent, values } of rows) {
          values.forEach(
            (value, index) =>
              value !== null && thinners[index]?.add({ time, value, ...(!consistent && { gap: true }) }),
          )
        }
      }
      return opened.variables.map((variable, index) => {
        const { thinned, points } = (thinners[index] as Thinner).result()
        return { ...variable, thinned, points: points.map((point) => ({ ...point, time: point.time / 1000 })) }
      })
    },
  }
}
