import { isDeepStrictEqual } from 'node:util'
import { storeValue } from '../../field/channel-bytes.ts'
import type { RawValues } from '../../field/io-link.ts'
import { fromRaw, type Terminal, toRaw } from '../../field/terminals.ts'
import { initialBlock, type PortDefinition } from '../../ports/block.ts'
import { formatType, sizeOf } from '../../ports/types.ts'
import { readValue, viewOf, writeValue } from '../../ports/values.ts'
import type { Patch } from '../data-space/data-space.ts'
import type { SharedArea } from '../data-space/shared-area.ts'
import { type Feed, feedsByArea } from '../data-space/wiring.ts'
import type { DevicePlan } from './field-plan.ts'
import { type Owner, ownerOf, type WireFacts } from './output-owner.ts'
import type { SpaceView } from './space-view.ts'

/** A stretch of an output's bytes that has one owner. Most outputs are one piece; an array may be several. */
interface Piece {
  from: number
  to: number
  wire?: DevicePlan['wires'][number]
  owner: Owner
  isForced: boolean
  isWritten: boolean
  /** The same wire fed it before the last change. */
  wasFed?: boolean
  /** Since when it holds its value from before a change. */
  heldSince?: number
}

interface Output {
  port: PortDefinition
  terminal: Terminal
  pieces: Piece[]
}

const endOf = ({ offset, type }: Pick<PortDefinition, 'offset' | 'type'>): number => offset + sizeOf(type)

/** One for each wire, and one for each gap between them. */
function piecesOf(port: PortDefinition, wires: DevicePlan['wires']): Piece[] {
  const spans = wires.map((wire) => ({ from: wire.end.offset, to: endOf(wire.end), wire: wire as Piece['wire'] }))
  let at = port.offset
  for (const { from, to } of [...spans.toSorted((a, b) => a.from - b.from), { from: endOf(port), to: 0 }]) {
    if (at < from) spans.push({ from: at, to: from, wire: undefined })
    at = to
  }
  return spans.map((span) => ({ ...span, owner: 'safe', isForced: false, isWritten: false }))
}

const touches = ({ offset, bytes }: Patch, { from, to }: Piece): boolean => offset < to && from < offset + bytes.length

/** The outputs of one device in one data space. It gives each the value of its owner. */
export class DeviceOutputs {
  readonly terminals: Terminal[]
  readonly #space: SpaceView
  readonly #area: SharedArea
  readonly #block: Uint8Array
  readonly #outputs: Output[]
  readonly #pieces: Piece[]
  readonly #safe: Uint8Array
  /** What people have written, and what is held over a change. */
  readonly #kept: Uint8Array
  /** The block as last worked out, without forces. */
  readonly #unforced: Uint8Array
  #forces: readonly Patch[] = []
  #feeds: Feed[] = []
  #isRunning = false

  constructor({ definition, area, wires }: DevicePlan, terminals: Terminal[], space: SpaceView) {
    const ports = new Map(definition.ports.map((port) => [port.name, port]))
    const wiresByPort = Map.groupBy(wires, ({ end }) => end.port.offset)
    this.terminals = terminals
    this.#space = space
    this.#area = space.area(area)
    this.#block = space.views.u8.subarray(this.#area.map.work, this.#area.map.work + definition.size)
    this.#outputs = terminals.map((terminal) => {
      const port = ports.get(terminal.name) as PortDefinition
      return { port, terminal, pieces: piecesOf(port, wiresByPort.get(port.offset) ?? []) }
    })
    this.#pieces = this.#outputs.flatMap(({ pieces }) => pieces)
    this.#safe = new Uint8Array(definition.size)
    for (const { port } of this.#outputs) writeValue(port.type, viewOf(this.#safe), port.offset, port.safeValue)
    this.#kept = initialBlock(definition)
    this.#unforced = this.#safe.slice()
    for (const piece of this.#pieces) {
      const { from, to } = piece
      piece.isWritten =
        !piece.wire && Buffer.compare(this.#kept.subarray(from, to), this.#safe.subarray(from, to)) !== 0
    }
  }

  /** Takes over what people wrote, and what the wires gave. An output that has lost its wire gets neither. */
  inherit(before: DeviceOutputs): void {
    const earlier = new Map<string, Output>()
    for (const output of before.#outputs) earlier.set(output.terminal.key, output)
    for (const output of before.#outputs) earlier.set(output.port.name, output)
    for (const output of this.#outputs) {
      const old = earlier.get(output.port.name) ?? earlier.get(output.terminal.key)
      if (!old) continue
      const isAlike = formatType(old.port.type) === formatType(output.port.type)
      const shift = old.port.offset - output.port.offset
      for (const piece of output.pieces) {
        this.#kept.set(this.#safe.subarray(piece.from, piece.to), piece.from)
        Object.assign(piece, { isWritten: false, wasFed: false, heldSince: undefined })
        for (const oldPiece of isAlike ? old.pieces : []) this.#inheritPiece(piece, oldPiece, before, shift)
      }
      this.#forgetOldUnits(output, old)
    }
  }

  write(patches: readonly Patch[]): void {
    for (const patch of patches) {
      this.#kept.set(patch.bytes, patch.offset)
      for (const piece of this.#pieces) piece.isWritten ||= !piece.wire && touches(patch, piece)
    }
  }

  /** Replaces all forces. */
  force(patches: readonly Patch[]): void {
    this.#forces = patches
    for (const piece of this.#pieces)
      piece.isForced = patches.some(({ offset, bytes }) => offset <= piece.from && piece.to <= offset + bytes.length)
  }

  /** Answers whether any output has another owner than at the last call. */
  decide(isRunning = this.#space.isRunning): boolean {
    let hasChanged = isRunning !== this.#isRunning
    this.#isRunning = isRunning
    for (const piece of this.#pieces) {
      const { isForced, isWritten } = piece
      const owner = ownerOf({ isRunning, isForced, isWritten, wire: piece.wire && this.#factsOf(piece, piece.wire) })
      if (owner === piece.owner) continue
      hasChanged = true
      piece.owner = owner
      if (owner !== 'handover') piece.heldSince = undefined
    }
    if (hasChanged)
      this.#feeds = feedsByArea(this.#pieces.flatMap(({ owner, wire }) => (owner === 'logic' && wire) || []))
    return hasChanged
  }

  /** Stores each output's value in the area's work memory. The values of one task come from one cycle. */
  compose(): void {
    for (const { from, to, owner } of this.#pieces)
      if (owner !== 'logic') this.#block.set((owner === 'safe' ? this.#safe : this.#kept).subarray(from, to), from)
    for (const { source, table } of this.#feeds) this.#space.area(source).feed(table, this.#area.map.work)
    this.#unforced.set(this.#block)
    if (this.#isRunning) for (const { offset, bytes } of this.#forces) this.#block.set(bytes, offset)
  }

  /** The composed values of the outputs that are not safe, as they go on the wire. */
  demands(): RawValues {
    const view = viewOf(this.#block)
    const forces = this.#isRunning ? this.#forces : []
    const demands: RawValues = new Map()
    for (const { port, terminal, pieces } of this.#outputs) {
      if (pieces.some((piece) => piece.owner !== 'safe' || forces.some((patch) => touches(patch, piece))))
        demands.set(terminal.key, toRaw(terminal, readValue(port.type, view, port.offset)))
    }
    return demands
  }

  #factsOf({ wasFed = false, heldSince }: Piece, wire: NonNullable<Piece['wire']>): WireFacts {
    return {
      hasAuthor: this.#space.hasAuthor(wire, wasFed),
      isLive: this.#space.area(wire.start.port.area).isLive,
      hasEarlierValue: heldSince !== undefined,
      isUnchanged: wasFed,
      sinceChangeMs: heldSince === undefined ? 0 : performance.now() - heldSince,
    }
  }

  /** What logic computed for another terminal or another scale may be in other units, so the wire counts as new. */
  #forgetOldUnits({ port, terminal, pieces }: Output, old: Output): void {
    const isMoved = terminal.key !== old.terminal.key
    if (!isMoved && isDeepStrictEqual(terminal.scaling, old.terminal.scaling)) return
    for (const piece of pieces.filter(({ wire }) => wire)) {
      piece.wasFed = false
      if (isMoved) piece.heldSince = undefined
      if (piece.heldSince === undefined) continue
      const kept = viewOf(this.#kept)
      const raw = toRaw(old.terminal, readValue(port.type, kept, port.offset))
      storeValue(port.type, kept, port.offset, fromRaw(terminal, port.type, raw))
    }
  }

  #inheritPiece(piece: Piece, old: Piece, before: DeviceOutputs, shift: number): void {
    const [from, to] = [Math.max(piece.from + shift, old.from), Math.min(piece.to + shift, old.to)]
    if (from >= to) return
    if (!piece.wire && old.isWritten) {
      piece.isWritten = true
      this.#kept.set(before.#kept.subarray(from, to), from - shift)
    }
    if (old.wire && old.wire.start.path === piece.wire?.start.path)
      piece.wasFed = before.#factsOf(old, old.wire).hasAuthor
    if (piece.wire && ['logic', 'handover', 'write'].includes(old.owner)) {
      piece.heldSince = old.heldSince ?? performance.now()
      this.#kept.set(before.#unforced.subarray(from, to), from - shift)
    }
  }
}
