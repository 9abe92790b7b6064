import { Graph, layout } from '@dagrejs/dagre'
import type { Port } from '../../../ports/layout.ts'
import type { ProjectDescription } from '../../../protocol/services/plc.ts'

export const blockSize = { width: 216, head: 50, row: 25, foot: 8 }
export const maxBlocks = 24
const maxRows = 12
const gap = { ranks: 64, blocks: 52, margin: 44, lane: 7 }

export interface Point {
  x: number
  y: number
}

export interface DrawnBlock extends Point {
  instance: string
  height: number
  ports: Port[]
  /** How many of its ports are not drawn. */
  omitted: number
}

export interface Diagram {
  width: number
  height: number
  blocks: DrawnBlock[]
  wires: { from: string; to: string; path: string }[]
}

type Connection = [from: Port, to: Port]

/** The instances nearest to `focus` along the wires, and then others in their order. */
function around(focus: string, instances: string[], connections: Connection[]): Set<string> {
  if (instances.length <= maxBlocks) return new Set(instances)
  const chosen = new Set([focus])
  for (const instance of chosen) {
    for (const ends of connections) {
      if (ends.some((port) => port.instance === instance)) for (const port of ends) chosen.add(port.instance)
    }
    if (chosen.size >= maxBlocks) break
  }
  return new Set([...chosen].slice(0, maxBlocks))
}

function blockOf(instance: string, all: Port[], wired: ReadonlySet<Port>): DrawnBlock {
  const kept = new Set(all.filter((port) => wired.has(port)).slice(0, 4 * maxRows))
  for (const port of all) if (kept.size < maxRows) kept.add(port)
  const ports = ['in', 'out', 'local'].flatMap((direction) =>
    all.filter((port) => kept.has(port) && port.direction === direction),
  )
  const omitted = all.length - ports.length
  const height = blockSize.head + (ports.length + Number(omitted > 0)) * blockSize.row + blockSize.foot
  return { instance, ports, omitted, height, x: 0, y: 0 }
}

export const rowCentre = (index: number): number => blockSize.head + (index + 0.5) * blockSize.row + 3

function curveThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const before = points[index - 1]
      return before ? `C${(before.x + x) / 2} ${before.y} ${(before.x + x) / 2} ${y} ${x} ${y}` : `M${x} ${y}`
    })
    .join('')
}

/** A wire against the flow leaves to the right, returns along `laneY`, and enters from the left. */
function loopBack(start: Point, end: Point, laneY: number, reach: number): string {
  const [right, left, r] = [start.x + reach, end.x - reach, 8]
  return `M${start.x} ${start.y}H${right - r}q${r} 0 ${r} ${r}V${laneY - r}q0 ${r} ${-r} ${r}H${left + r}q${-r} 0 ${-r} ${-r}V${end.y + r}q0 ${-r} ${r} ${-r}H${end.x}`
}

function placeBlocks(blocks: DrawnBlock[], connections: Connection[]): Graph {
  const graph = new Graph().setGraph({
    rankdir: 'LR',
    ranksep: gap.ranks,
    nodesep: gap.blocks,
    marginx: gap.margin,
    marginy: 20,
  })
  for (const { instance, height } of blocks) graph.setNode(instance, { width: blockSize.width, height })
  for (const [from, to] of connections) if (from.instance !== to.instance) graph.setEdge(from.instance, to.instance, {})
  layout(graph)
  for (const block of blocks) {
    const { x, y } = graph.node(block.instance) as Point
    Object.assign(block, { x: x - blockSize.width / 2, y: y - block.height / 2 })
  }
  return graph
}

export function instancesOf({ ports }: ProjectDescription): string[] {
  return [...new Set(ports.map(({ instance }) => instance))].filter(Boolean)
}

export function layOutWiring(project: ProjectDescription, focus: string): Diagram {
  const byName = new Map(project.ports.map((port) => [port.name, port]))
  const all = new Map(project.connectors.map(({ from, to }) => [`${from} ${to}`, [byName.get(from), byName.get(to)]]))
  const known = [...all.values()].filter((ends): ends is Connection => ends.every((port) => port?.instance))
  const shown = around(focus, instancesOf(project), known)
  const connections = known.filter((ends) => ends.every(({ instance }) => shown.has(instance)))
  const wired = new Set(connections.flat())
  const byInstance = Map.groupBy(project.ports, ({ instance }) => instance)
  const blocks = Array.from(shown, (instance) => blockOf(instance, byInstance.get(instance) ?? [], wired))
  const graph = placeBlocks(blocks, connections)

  const pins = new Map(
    blocks.flatMap((block) =>
      block.ports.map((port, index) => {
        const x = block.x + (port.direction === 'in' ? 0 : blockSize.width)
        return [port, { x, y: block.y + rowCentre(index), bottom: block.y + block.height }] as const
      }),
    ),
  )
  let loops = 0
  const wires = connections.flatMap(([from, to]) => {
    const [start, end] = [pins.get(from), pins.get(to)]
    if (!start || !end) return []
    const ends = { from: from.name, to: to.name }
    if (end.x <= start.x) {
      const reach = 20 + (loops++ % 4) * gap.lane
      return { ...ends, path: loopBack(start, end, Math.max(start.bottom, end.bottom) + reach, reach) }
    }
    // Where a wire passes a column of blocks, the layout has left a gap for it.
    const passes = (graph.edge(from.instance, to.instance) as { points: Point[] }).points
      .filter(
        ({ x }) => blocks.some((block) => Math.abs(block.x + blockSize.width / 2 - x) < 1) && x > start.x && x < end.x,
      )
      .flatMap(({ x, y }) => [-1, 1].map((side) => ({ x: x + (side * blockSize.width) / 2, y })))
    return { ...ends, path: curveThrough([start, ...passes, end]) }
  })
  const { width = 0, height = 0 } = graph.graph() as { width?: number; height?: number }
  return { width, height: height + (loops > 0 ? 2 * gap.lane + 12 : 0), blocks, wires }
}
