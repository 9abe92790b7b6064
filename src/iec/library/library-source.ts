import { readFileSync } from 'node:fs'
import { parseSource } from '../syntax/parse-source.ts'
import type { Source } from '../syntax/tree.ts'

/** A file is repeated for each row, with its `$NAME`s replaced by the row's values. */
const variants: Record<string, Record<string, string>[]> = {
  'bistables.st': [{}],
  'mathematics.st': [{}],
  'dates.st': [{}],
  'number-text.st': [{}],
  'timers.st': [
    { SUFFIX: '', TYPE: 'TIME' },
    { SUFFIX: '_TIME', TYPE: 'TIME' },
    { SUFFIX: '_LTIME', TYPE: 'LTIME' },
  ],
  'counters.st': [
    { SUFFIX: '', TYPE: 'INT', LEAST: '-32768', MOST: '32767' },
    { SUFFIX: '_INT', TYPE: 'INT', LEAST: '-32768', MOST: '32767' },
    { SUFFIX: '_DINT', TYPE: 'DINT', LEAST: '-(2 ** 31)', MOST: '2 ** 31 - 1' },
    { SUFFIX: '_LINT', TYPE: 'LINT', LEAST: '-(2 ** 63)', MOST: '2 ** 63 - 1' },
    { SUFFIX: '_UDINT', TYPE: 'UDINT', LEAST: '0', MOST: '2 ** 32 - 1' },
    { SUFFIX: '_ULINT', TYPE: 'ULINT', LEAST: '0', MOST: '2 ** 64 - 1' },
  ],
  'strings.st': [
    { TYPE: 'USINT', MASK: '16#C0', FOLLOWER: '16#80' },
    { TYPE: 'UINT', MASK: '16#FC00', FOLLOWER: '16#DC00' },
  ],
  'encodings.st': [{}],
}

function expand([file, rows]: [string, Record<string, string>[]]): string[] {
  const text = readFileSync(new URL(file, import.meta.url), 'utf8')
  return rows.map((row) => text.replaceAll(/\$([A-Z]+)/g, (_all, name: string) => row[name] ?? ''))
}

/** The standard blocks, and the functions that can be written in Structured Text. Names with `__` are internal. */
export const librarySource: Source = parseSource(Object.entries(variants).flatMap(expand).join('\n'))
