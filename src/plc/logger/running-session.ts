import { join } from 'node:path'
import type { LoggerContent } from '../../protocol/parts/logger-session.ts'
import type { Finding } from '../../protocol/report.ts'
import { writeFailure } from '../../runtime/write-failure.ts'
import { Continuity } from './continuity.ts'
import { HistoryReader } from './history-reader.ts'
import { LogStore } from './log-store.ts'
import { tableFor } from './log-table.ts'
import type { SessionRings } from './logger-service.ts'
import { SampleSource } from './sample-source.ts'
import { TableWriter, type TaskSample } from './table-writer.ts'

/** What may wait in memory, for `writeInterval` or for a disk that is full. */
const maxWaitingValues = 2_000_000
const retryMs = 1000

/** One session on the logger's thread. */
export class RunningSession {
  content: LoggerContent
  history: HistoryReader
  readonly #folder: string
  readonly #onFindings: (findings: Finding[]) => void
  #store: LogStore
  #writer: TableWriter
  #source: SampleSource | undefined
  #waiting: TaskSample[] = []
  #timer: NodeJS.Timeout | undefined
  #failedAt: number | undefined
  readonly #continuity = new Continuity()

  constructor(folder: string, content: LoggerContent, onFindings: (findings: Finding[]) => void) {
    this.#folder = folder
    this.#onFindings = onFindings
    this.content = content
    this.#store = new LogStore(content.file && join(folder, content.file), content)
    this.#writer = writerFor(content)
    this.history = new HistoryReader(this.#store)
  }

  configure(content: LoggerContent, rings: SessionRings | undefined): void {
    this.#source?.drain(true)
    this.flush()
    if (content.file === this.content.file) this.#store.configure(content)
    else {
      this.#store.close()
      this.#store = new LogStore(content.file && join(this.#folder, content.file), content)
      this.history = new HistoryReader(this.#store)
    }
    const writer = writerFor(content)
    const isSameTable = writer.table.name === this.#writer.table.name && content.file === this.content.file
    if (writer.table.name !== this.#writer.table.name) [this.#writer, this.#waiting] = [writer, []]
    this.#continuity.resume(content, isSameTable)
    this.content = content
    this.#source = rings && new SampleSource(content, rings, (sample) => this.#collect(sample))
    clearInterval(this.#timer)
    this.#timer = setInterval(() => this.#publish(), content.publishMs)
    this.#write()
  }

  /** Writes all that has been sampled so far. */
  flush(): void {
    this.#source?.drain()
    if (this.#waiting.length > 0) this.#write()
  }

  close(): void {
    clearInterval(this.#timer)
    this.#source?.drain(true)
    this.flush()
    this.#store.close()
  }

  get #capacity(): number {
    return Math.ceil(maxWaitingValues / (this.#writer.table.columns.length + 8))
  }

  #collect(sample: TaskSample): void {
    if (this.#failedAt !== undefined && this.#waiting.length >= this.#capacity) this.#continuity.lose(sample)
    else if (this.#continuity.admit(sample)) this.#waiting.push(sample)
  }

  #publish(): void {
    this.#source?.drain()
    const isDue =
      this.#failedAt === undefined
        ? this.#waiting.length >= Math.min(this.content.writeInterval, this.#capacity)
        : performance.now() - this.#failedAt >= retryMs
    if (isDue) this.#write()
  }

  #write(): void {
    try {
      this.#store.append(this.#writer, this.#waiting)
      if (this.#failedAt !== undefined) this.#onFindings([])
      this.#failedAt = undefined
    } catch (error) {
      this.#failedAt = performance.now()
      this.#onFindings([writeFailure(this.content.file ?? 'the volatile sink', error)])
    }
  }
}

function writerFor({ sources, changesOnly, tsfmt }: LoggerContent): TableWriter {
  return new TableWriter(tableFor({ columns: sources.flatMap(({ columns }) => columns), changesOnly, tsfmt }))
}
