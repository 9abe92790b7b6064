import { elementary, structOf, type DataType, type ElementaryName, type StructType } from './types.ts'

export const maxTasksPerEsm = 16
export const exceptionSlots = 2

const text = (length: number): DataType => ({ kind: 'string', wide: false, length })
const list = (count: number, element: DataType): DataType => ({ kind: 'array', lower: 1, count, element })
const all = (type: ElementaryName, ...names: string[]): { name: string; type: DataType }[] =>
  names.map((name) => ({ name, type: elementary(type) }))

const taskInfo = structOf('TASK_INFO', [
  ...all('LINT', 'INTERVAL'),
  ...all('INT', 'PRIORITY'),
  ...all('LINT', 'WATCHDOG', 'LAST_EXEC_DURATION', 'MIN_EXEC_DURATION', 'MAX_EXEC_DURATION'),
  ...all('LINT', 'LAST_ACTIVATION_DELAY', 'MIN_ACTIVATION_DELAY', 'MAX_ACTIVATION_DELAY', 'EXEC_TIME_THRESHOLD'),
  ...all('UDINT', 'EXEC_TIME_THRESHOLD_CNT'),
  { name: 'NAME', type: text(128) },
])

const esmInfo = structOf('ESM_INFO', [
  ...all('UINT', 'TASK_COUNT'),
  ...all('UDINT', 'TICK_COUNT', 'TICK_INTERVAL'),
  { name: 'TASK_INFOS', type: list(maxTasksPerEsm, taskInfo) },
])

const exceptionInfo = structOf('ESM_EXCEPTION_INFO', [
  ...all('UDINT', 'TYPE_ID'),
  { name: 'SUB_TYPE', type: text(80) },
  ...all('UDINT', 'SUB_TYPE_ID'),
  { name: 'TASK_NAME', type: text(128) },
  { name: 'PROGRAM_NAME', type: text(512) },
  { name: 'INFORMATION', type: text(512) },
])

/** The type of PLCnext's system variable `ESM_DATA`. Its times are in microseconds. */
export function esmDataType(esmCount: number): StructType {
  return structOf('ESM_DAT', [
    ...all('USINT', 'ESM_COUNT'),
    { name: 'ESM_INFOS', type: list(Math.max(2, esmCount), esmInfo) },
    ...all('USINT', 'EXCEPTION_COUNT'),
    { name: 'EXCEPTION_INFOS', type: list(exceptionSlots, exceptionInfo) },
  ])
}
