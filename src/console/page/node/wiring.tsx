import type { VNode } from 'preact'
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks'
import { type Port, fullName, shortName } from '../../../ports/layout.ts'
import { causeOf, markOf } from '../../../ports/quality.ts'
import { formatType } from '../../../ports/types.ts'
import type { ProjectDescription } from '../../../protocol/services/plc.ts'
import { formatCount, formatLive, formatTime, isCompound } from '../format.ts'
import { Card, Choice, Empty } from '../parts/basics.tsx'
import { type Reading, useNode, useReadings } from './node-context.ts'
import { formatTrigger } from './tasks.tsx'
import { type DrawnBlock, blockSize, instancesOf, layOutWiring, maxBlocks, rowCentre } from './wiring-layout.ts'

type Readings = ReadonlyMap<string, Reading> | undefined

const isOn = (reading: Reading | undefined): boolean => reading?.value === true && !reading.flaw

const clipped = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length - 1)}…` : text

function PortRow({ port, y, reading }: { port: Port; y: number; reading?: Reading }): VNode {
  const { name, instance, direction, type } = port
  const { forced, flaw } = reading ?? {}
  const notes = (forced ? ', forced' : '') + (flaw ? `, ${markOf(flaw)}: ${causeOf(flaw, formatTime)}` : '')
  const value = isCompound(type)
    ? `{${type.kind}}`
    : reading?.value === undefined
      ? ''
      : formatLive(type, reading.value)
  return (
    <g class={`port ${direction}`} transform={`translate(0 ${y})`} data-port={shortName(name)}>
      <title>{`${shortName(name)}: ${direction.toUpperCase()} ${formatType(type)}${notes}`}</title>
      {direction !== 'local' && (
        <circle class={isOn(reading) ? 'on' : undefined} cx={direction === 'in' ? 0 : blockSize.width} r={4.5} />
      )}
      <text x={14}>{clipped(name.slice(instance.length + 1), 14)}</text>
      <text class={`value ${flaw ? 'flawed' : forced ? 'forced' : isOn(reading) ? 'on' : ''}`} x={blockSize.width - 14}>
        {(forced ? 'F ' : '') + clipped(value, 11)}
      </text>
    </g>
  )
}

function Block({
  block,
  project,
  readings,
}: {
  block: DrawnBlock
  project: ProjectDescription
  readings: Readings
}): VNode {
  const { instance, x, y, height, ports, omitted } = block
  const task = project.tasks.find(({ name }) => name === ports[0]?.task)
  const program = task?.instances.find(({ name }) => name === instance)?.program
  const isLost = useNode().lostDevices.value?.some(({ name }) => name === instance)
  return (
    <g class={`block ${task ? '' : 'device'}`} transform={`translate(${x} ${y})`}>
      <rect width={blockSize.width} height={height} rx={9} />
      <path
        class="head"
        d={`M.5 ${blockSize.head}V9.5a9 9 0 0 1 9-9H${blockSize.width - 9.5}a9 9 0 0 1 9 9V${blockSize.head}z`}
      />
      <text class="name" x={14} y={17}>
        {clipped(shortName(instance), 24)}
      </text>
      <text class={`note ${isLost ? 'lost' : ''}`} x={14} y={35}>
        {task
          ? `${clipped(program ?? '', 18)} · ${formatTrigger(task.trigger)}`
          : `I/O device${isLost ? ' · no link' : ''}`}
      </text>
      {ports.map((port, index) => (
        <PortRow key={port.name} port={port} y={rowCentre(index)} reading={readings?.get(port.name)} />
      ))}
      {omitted > 0 && (
        <text class="note" x={14} y={rowCentre(ports.length)}>
          and {formatCount(omitted)} more ports
        </text>
      )}
    </g>
  )
}

export function Wiring({ project }: { project: ProjectDescription }): VNode {
  const instances = useMemo(() => instancesOf(project).map(shortName), [project])
  const [chosen, setChosen] = useState('')
  const focus = instances.includes(chosen) ? chosen : (instances[0] ?? '')
  const { width, height, blocks, wires } = useMemo(() => layOutWiring(project, fullName(focus)), [project, focus])
  const readings = useReadings(
    blocks.flatMap(({ ports }) => ports.filter(({ type }) => !isCompound(type)).map(({ name }) => name)),
    blocks.length > 6 ? 250 : 100,
  )
  const isPartial = instances.length > maxBlocks
  const frame = useRef<HTMLDivElement>(null)
  useLayoutEffect(() => {
    const [view, block] = [frame.current, blocks.find(({ instance }) => instance === fullName(focus))]
    if (!view || !block || !isPartial) return
    const scale = view.scrollWidth / width
    view.scrollTo(
      (block.x + blockSize.width / 2) * scale - view.clientWidth / 2,
      (block.y + block.height / 2) * scale - view.clientHeight / 2,
    )
  }, [focus])
  return (
    <Card
      title="Wiring"
      hint={
        isPartial
          ? `${blocks.length} of ${formatCount(instances.length)} instances, around the one in focus.`
          : 'Programs and I/O, with their ports.'
      }
      tools={isPartial && <Choice label="Instance in focus" options={instances} value={focus} onChange={setChosen} />}
    >
      {blocks.length === 0 ? (
        <Empty title="No program has a port" />
      ) : (
        <div
          ref={frame}
          class={`wiring ${readings.error ? 'stale' : ''}`}
          role="group"
          aria-label="Wiring diagram"
          tabIndex={0}
        >
          <svg
            viewBox={`0 0 ${width} ${height}`}
            style={{ minWidth: `${width * 0.75}px`, maxWidth: `${width * 1.15}px` }}
          >
            {wires.map(({ from, to, path }) => (
              <path
                key={`${from} ${to}`}
                class={`wire ${readings.value?.get(from)?.flaw ? 'flawed' : isOn(readings.value?.get(from)) ? 'on' : ''}`}
                d={path}
              >
                <title>{`${shortName(from)} → ${shortName(to)}`}</title>
              </path>
            ))}
            {blocks.map((block) => (
              <Block key={block.instance} block={block} project={project} readings={readings.value} />
            ))}
          </svg>
        </div>
      )}
    </Card>
  )
}
