import { execute, connections, program, task } from '../support/control-project.ts'
import type { Plant } from '../support/plant.ts'

const portsEach = 50
const padded = (number: number) => String(number).padStart(4, '0')

/** A chain of instances `S0000`, `S0001`…, each with 50 ports, of which the 49 outputs change in every cycle. */
export function stations(count: number) {
  const outputs = Array.from({ length: portsEach - 1 }, (_none, index) => `Out${index}`)
  const names = Array.from({ length: count }, (_none, index) => `S${padded(index)}`)
  const ports = { In: 'in DINT', ...Object.fromEntries(outputs.map((name) => [name, 'out DINT'])) }
  return (
    program('station', ports, execute(outputs.map((name) => `io.${name}++`).join('\n'))) +
    task('line', Object.fromEntries(names.map((name) => [name, 'station'])), { cycleTime: '100ms' }) +
    connections(
      'chain',
      names.slice(1).map((name, index) => [`${names[index]}.Out0`, `${name}.In`]),
    )
  )
}

/** EdgeNodes `node-0000`… that no agent has joined. They come 50 at a time, which the operator takes in one pass. */
export async function addNodes(plant: Plant, from: number, to: number) {
  async function add(number: number) {
    const metadata = { name: `node-${padded(number)}`, labels: { line: `l${number % 10}` } }
    const json = { apiVersion: 'edgewright.io/v1', kind: 'EdgeNode', metadata }
    await (await plant.api('/apis/edgewright.io/v1/namespaces/default/edgenodes', { json })).text()
  }
  for (let first = from; first < to; first += 50)
    await Promise.all(Array.from({ length: Math.min(50, to - first) }, (_none, index) => add(first + index)))
}
