import type { Terminal } from '../../terminals.ts'
import { type Item, overhead } from './messages.ts'

export interface Limits {
  /** The size of a request, and of its answer. */
  pduBytes: number
  /** How many addresses one request may name. */
  items: number
}

/** A part of a terminal that travels in one item, so that the CPU reads or writes it at once. */
export interface Piece extends Item {
  terminal: Terminal
}

/** An item that covers the pieces of neighbouring terminals. */
export interface Span extends Item {
  pieces: Piece[]
}

export type Direction = 'read' | 'write'

/** The most bytes that one item can carry. It is even, so that no wide character is cut. */
export function roomOf(direction: Direction, { pduBytes }: Limits): number {
  const taken = direction === 'read' ? overhead.reply : overhead.request + overhead.address
  return (pduBytes - taken - overhead.value) & ~1
}

/** Cuts bytes into runs that fit `room`, between elements where an element fits. Answers each as `[start, length]`. */
export function cut(start: number, length: number, elementBytes: number, room: number): [number, number][] {
  if (length <= room) return [[start, length]]
  const step = elementBytes <= room ? room - (room % elementBytes) : length > elementBytes ? elementBytes : room
  return Array.from({ length: Math.ceil(length / step) }, (_none, index) =>
    cut(start + index * step, Math.min(step, length - index * step), elementBytes, room),
  ).flat()
}

export const inMemoryOrder = (terminals: readonly Terminal[]): Terminal[] =>
  terminals.toSorted((a, b) => (a.area === b.area ? a.address - b.address : String(a.area) < String(b.area) ? -1 : 1))

type Sized = Pick<Item, 'length'>

function fits(direction: Direction, spans: readonly Sized[], { pduBytes, items }: Limits): boolean {
  const addresses = overhead.request + spans.length * overhead.address
  const values = spans.reduce((sum, { length }) => sum + (sum % 2) + overhead.value + length, 0)
  const largest = direction === 'read' ? Math.max(addresses, overhead.reply + values) : addresses + values
  return spans.length <= items && largest <= pduBytes
}

/** Fills one request after another. A read may take in the bytes between two pieces, and a write never does. */
class Packer {
  readonly jobs: Span[][] = []
  readonly #direction: Direction
  readonly #limits: Limits
  readonly #staysAlone: (terminal: Terminal) => boolean

  constructor(direction: Direction, limits: Limits, staysAlone: (terminal: Terminal) => boolean) {
    this.#direction = direction
    this.#limits = limits
    this.#staysAlone = staysAlone
  }

  add(piece: Piece): void {
    const { area, start, length, bit } = piece
    const span = { area, start, length, bit, pieces: [piece] }
    const spans = this.jobs.at(-1)
    if (!spans || !this.#addTo(spans, span)) this.jobs.push([span])
  }

  /** Joins two spans if that saves bytes, or else over the narrowest gap if the request would be too large. */
  #addTo(spans: Span[], span: Span): boolean {
    const isClose = this.#gap(spans.at(-1) as Span, span) <= overhead.value
    spans.push(span)
    const isAdded = isClose
      ? this.#join(spans, spans.length - 2)
      : fits(this.#direction, spans, this.#limits) || this.#joinNarrowest(spans)
    if (!isAdded) spans.pop()
    return isAdded
  }

  #joinNarrowest(spans: Span[]): boolean {
    const gaps = spans.slice(1).map((span, index) => this.#gap(spans[index] as Span, span))
    const narrowest = Math.min(...gaps)
    return narrowest < Infinity && this.#join(spans, gaps.indexOf(narrowest))
  }

  /** Joins a span with the next one, unless the request would then be too large. */
  #join(spans: Span[], at: number): boolean {
    const [first, second] = [spans[at] as Span, spans[at + 1] as Span]
    const length = Math.max(first.length, second.start + second.length - first.start)
    if (!fits(this.#direction, (spans as Sized[]).toSpliced(at, 2, { length }), this.#limits)) return false
    first.length = length
    first.pieces.push(...second.pieces)
    spans.splice(at + 1, 1)
    return true
  }

  /** It is infinite between spans that cannot be joined. */
  #gap(first: Span, second: Span): number {
    if (first.area !== second.area || second.start < first.start) return Infinity
    const gap = second.start - first.start - first.length
    if (this.#direction === 'write' && (gap !== 0 || (first.bit ?? second.bit) !== undefined)) return Infinity
    // The very same bytes share their fate anyway.
    if (first.start === second.start && first.length === second.length) return gap
    return [first, second].some(({ pieces }) => this.#staysAlone((pieces[0] as Piece).terminal)) ? Infinity : gap
  }
}

/** Packs pieces, in their order, into as few jobs as the limits allow. */
export function pack(
  direction: Direction,
  pieces: readonly Piece[],
  limits: Limits,
  staysAlone: (terminal: Terminal) => boolean = () => false,
): Span[][] {
  const packer = new Packer(direction, limits, staysAlone)
  for (const piece of pieces) packer.add(piece)
  return packer.jobs
}

/** The terminals of each job. Jobs that share a terminal give one group. */
export function groupsOf(jobs: readonly Span[][]): Terminal[][] {
  const groups: Set<Terminal>[] = []
  for (const spans of jobs) {
    const terminals = spans.flatMap(({ pieces }) => pieces.map(({ terminal }) => terminal))
    const last = groups.at(-1)
    if (last?.has(terminals[0] as Terminal)) for (const terminal of terminals) last.add(terminal)
    else groups.push(new Set(terminals))
  }
  return groups.map((group) => [...group])
}
