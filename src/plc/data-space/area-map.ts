/** Indices of the 32-bit words by which the threads agree about one area. */
export const word = {
  /** Counts publications. The latest lies in slot `version & 3`. */
  version: 0,
  /** 1 once the slots hold real values. */
  live: 1,
  /** What the task sleeps on. Whoever has something for it adds 1. */
  wake: 2,
  order: 3,
  phase: 4,
  /** A `mail` kind, which the task sets back to 0. */
  mail: 5,
  mailRuns: 6,
  forceRuns: 7,
  /** Events that wait to be served. */
  events: 8,
  /** The instance that runs now, or -1. */
  instance: 9,
  /** Odd while a cycle runs. */
  busy: 10,
  messagesWritten: 11,
  messagesRead: 12,
  /** 1 once every instance has run in this data space, and the task has published that. */
  cycled: 13,
  count: 32,
} as const

/** Words at the very start of the data space. */
export const globalWord = {
  /** 1 while cyclic, idle and user event tasks may begin a cycle. Outputs are safe while it is 0. */
  released: 0,
  /** As float64: the wall clock less the monotonic one, in microseconds. */
  clockOffset: 1,
  bytes: 128,
} as const

export const order = { hold: 0, start: 1, takeOver: 2, handOver: 3, stop: 4 } as const
export const phase = { loading: 0, running: 1, ended: 2, failed: 3 } as const
export const mail = { none: 0, write: 1, force: 2, recordings: 3 } as const

/** Indices of a task's 64-bit figures. Times are in microseconds, and points in time are on the monotonic clock. */
export const figure = {
  /** When the next cycle is due; during a cycle, when this one was. */
  due: 0,
  lastDue: 1,
  cycles: 2,
  missed: 3,
  overThreshold: 4,
  /** Each has last, min, max and sum. */
  duration: 5,
  lateness: 9,
  histogram: 13,
  count: 128,
} as const

/** What a device's area has in the place of a task's figures. */
export const deviceFigure = {
  isUp: 0,
  /** When its inputs last arrived, in milliseconds since 1970; 0 if they never have. */
  heardAt: 1,
  /** How many of its inputs have a mark. */
  markedInputs: 2,
} as const

/** An input that its device does not deliver is marked with the time of its last valid value, or with this. */
export const neverValid = -1

export const slotCount = 4
export const maxMailRuns = 16_384
export const messageQueue = { slots: 64, characters: 1024 }

/** Where one area's parts lie, in bytes from the start of the data space. */
export interface AreaMap {
  size: number
  words: number
  figures: number
  /** What the writer works on. */
  work: number
  /** What everyone else reads. */
  slots: number
  mailValues: number
  mailRuns: number
  forceValues: number
  forceRuns: number
  messages: number
}

export function mapAreas(sizes: readonly number[]): { maps: AreaMap[]; bytes: number } {
  let end: number = globalWord.bytes
  // Each part has cache lines of its own.
  const take = (bytes: number): number => (end += Math.ceil(bytes / 64) * 64) - Math.ceil(bytes / 64) * 64
  const maps = sizes.map((size): AreaMap => {
    const runBytes = Math.min(size, maxMailRuns) * 12
    return {
      size,
      words: take(word.count * 4),
      figures: take(figure.count * 8),
      work: take(size),
      slots: take(size * slotCount),
      mailValues: take(size),
      mailRuns: take(runBytes),
      forceValues: take(size),
      forceRuns: take(runBytes),
      messages: take(messageQueue.slots * messageQueue.characters * 2),
    }
  })
  return { maps, bytes: end }
}
