import type { VNode } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { fullName, shortName } from '../../../ports/layout.ts'
import { leavesOf } from '../../../ports/types.ts'
import { historyService } from '../../../protocol/services/history.ts'
import type { ProjectDescription } from '../../../protocol/services/plc.ts'
import { isBool, isFloat, matcher } from '../format.ts'
import { type ShownNode, useNode } from '../node/node-context.ts'
import { Card, Choice, Empty, Loaded } from '../parts/basics.tsx'
import { useObserved } from '../state/observable.ts'
import { type Remote, usePolled } from '../state/remote.ts'
import { linkTo, route } from '../state/route.ts'
import { Lane, type TimeSpan, type Trended } from './lane.tsx'
import { LiveLanes } from './live-lanes.tsx'
import { Track } from './track.ts'

const maxLanes = 8
const minuteMs = 60_000
const liveSpans: Record<string, number> = { 'Live, 1 minute': minuteMs, 'Live, 10 minutes': 10 * minuteMs }
const pastSpans: Record<string, number> = {
  'Last hour': 60 * minuteMs,
  'Last 24 hours': 1440 * minuteMs,
  'Last 7 days': 10_080 * minuteMs,
}
const chosenSpan = 'Chosen range'

/** All of it lies in the address, so that a trend can be passed on. */
interface TrendChoice {
  ports: string[]
  range?: string
  span?: TimeSpan
}

export function linkToTrends({ fleet, row }: ShownNode, { ports, range, span }: TrendChoice): string {
  const query = new URLSearchParams([
    ...(ports.length > 0 ? ports : ['']).map((port) => ['port', port]),
    ...(range ? [['range', range]] : []),
    ...(span ?? []).map((time) => ['time', String(Math.round(time))]),
  ])
  return `${linkTo(fleet.site, 'nodes', row.name, 'trends')}?${query.toString()}`
}

function trendedOf({ ports }: ProjectDescription, path: string): Trended[] {
  const name = fullName(path)
  const port = ports.find(
    (each) => name === each.name || name.startsWith(`${each.name}.`) || name.startsWith(`${each.name}[`),
  )
  const type = port && leavesOf(port.type).find(({ suffix }) => port.name + suffix === name)?.type
  return type?.kind === 'elementary' ? [{ path: shortName(name), type }] : []
}

/** The measured value and the switch that say most of a plant: logged ones first, then those meant for an HMI. */
function tellingPorts({ ports }: ProjectDescription, logged: ReadonlySet<string>): Trended[] {
  const weight = ({ name, direction, expose }: (typeof ports)[number]): number =>
    4 * Number(logged.has(name)) + 2 * Number(direction === 'out') + Number(expose.length > 0)
  const ranked = ports.filter(({ type }) => type.kind === 'elementary').sort((a, b) => weight(b) - weight(a))
  const picked = [
    ranked.find(({ type }) => isFloat(type)) ?? ranked.find(({ type }) => !isBool(type)),
    ranked.find(({ type }) => isBool(type)),
  ]
  return picked.flatMap((port) => (port ? [{ path: shortName(port.name), type: port.type }] : []))
}

function useLoggedPorts(project: ProjectDescription): Remote<ReadonlySet<string>> {
  const node = useNode()
  const ask = async (signal: AbortSignal): Promise<Set<string>> => {
    const sessions = await node.client(historyService).sessions(undefined, { signal })
    return new Set(sessions.flatMap(({ variables }) => variables.map(({ name }) => name)))
  }
  return usePolled(project.hash, ask, Infinity)
}

export function TrendGlance({ project }: { project: ProjectDescription }): VNode {
  const node = useNode()
  const logged = useLoggedPorts(project)
  const ports = useMemo(() => tellingPorts(project, logged.value ?? new Set()), [project, logged.value])
  return (
    <Card
      title="Live trend"
      hint="The last minute."
      tools={<a href={linkToTrends(node, { ports: ports.map(({ path }) => path) })}>More trends</a>}
    >
      <Loaded remote={logged}>
        {() =>
          ports.length > 0 ? <LiveLanes ports={ports} spanMs={minuteMs} /> : <Empty title="No port holds a number" />
        }
      </Loaded>
    </Card>
  )
}

function PastLane({
  port,
  index,
  span,
  onZoom,
}: {
  port: Trended
  index: number
  span: TimeSpan
  onZoom: (span: TimeSpan) => void
}): VNode {
  const node = useNode()
  const ask = async (signal: AbortSignal): Promise<{ track: Track; thinned?: boolean }> => {
    const [series] = await node
      .client(historyService)
      .series({ variables: [port.path], from: span[0], to: span[1], maxPoints: 2000 }, { signal })
    return { track: Track.of(series?.points ?? []), thinned: series?.thinned }
  }
  return (
    <Loaded remote={usePolled(`${port.path} ${span.join()}`, ask, Infinity)}>
      {({ track, thinned }) => (
        <Lane {...port} index={index} track={track} span={span} onZoom={onZoom}>
          <span class="hint">
            {track.times.length === 0
              ? 'nothing was logged in this range'
              : thinned
                ? 'lowest and highest of each stretch; drag to zoom'
                : 'every sample'}
          </span>
        </Lane>
      )}
    </Loaded>
  )
}

function PortPicker({ project, onPick }: { project: ProjectDescription; onPick: (path: string) => void }): VNode {
  const [text, setText] = useState('')
  const matches = matcher(text)
  const offers = project.ports
    .values()
    .filter(({ name, type }) => type.kind === 'elementary' && matches(name))
    .take(50)
    .toArray()
  const [port] = trendedOf(project, text.trim())
  function submit(event: Event): void {
    event.preventDefault()
    if (port) onPick(port.path)
    setText('')
  }
  return (
    <form class="actions" onSubmit={submit}>
      <input
        aria-label="Port to add"
        placeholder="Port to add"
        list="ports"
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <datalist id="ports">
        {offers.map(({ name }) => (
          <option key={name} value={shortName(name)} />
        ))}
      </datalist>
      <button disabled={!port}>Add</button>
    </form>
  )
}

function SpanFields({ span, onChange }: { span: TimeSpan; onChange: (span: TimeSpan) => void }): VNode {
  const local = (time: number): string =>
    new Date(time - new Date(time).getTimezoneOffset() * minuteMs).toISOString().slice(0, 19)
  function change(index: number, text: string): void {
    const [from = 0, to = 0] = span.with(index, new Date(text).getTime())
    if (from >= 0 && from < to) onChange([from, to])
  }
  return (
    <>
      {span.map((time, index) => (
        <input
          key={index}
          type="datetime-local"
          step={1}
          aria-label={index ? 'To' : 'From'}
          value={local(time)}
          onChange={(event) => change(index, event.currentTarget.value)}
        />
      ))}
    </>
  )
}

function spanIn(query: URLSearchParams): TimeSpan | undefined {
  const [from = NaN, to = NaN] = query.getAll('time').map(Number)
  return from >= 0 && from < to && to < 9e12 ? [from, to] : undefined
}

export function Trends({ project }: { project: ProjectDescription }): VNode {
  const node = useNode()
  const { query } = useObserved(route)
  const logged = useLoggedPorts(project)
  const ports = useMemo(
    () =>
      query.has('port')
        ? [...new Set(query.getAll('port'))].slice(0, maxLanes).flatMap((path) => trendedOf(project, path))
        : tellingPorts(project, logged.value ?? new Set()),
    [project, query, logged.value],
  )
  const ranges = [...Object.keys(liveSpans), ...Object.keys(pastSpans)]
  const range = ranges.find((each) => each === query.get('range')) ?? (ranges[0] as string)
  const pastMs = pastSpans[range]
  const span = useMemo(
    () => spanIn(query) ?? (pastMs ? ([Date.now() - pastMs, Date.now()] as TimeSpan) : undefined),
    [query],
  )
  const choice: TrendChoice = { ports: ports.map(({ path }) => path), range, span: spanIn(query) }
  const choose = (change: Partial<TrendChoice>): void =>
    void (location.hash = linkToTrends(node, { ...choice, ...change }))

  function lanes(recorded: ReadonlySet<string>): VNode | VNode[] {
    if (ports.length === 0) return <Empty title="No port is chosen">Add up to {maxLanes} by name.</Empty>
    if (!span) return <LiveLanes ports={ports} spanMs={liveSpans[range] ?? minuteMs} />
    return ports.map((port, index) =>
      recorded.has(fullName(port.path)) ? (
        <PastLane key={port.path} port={port} index={index} span={span} onZoom={(zoomed) => choose({ span: zoomed })} />
      ) : (
        <Empty key={port.path} title={`${port.path} has no history`}>
          Add it to the variables of a LoggerSession.
        </Empty>
      ),
    )
  }
  const tools = (
    <>
      {span && <SpanFields span={span} onChange={(changed) => choose({ span: changed })} />}
      <Choice
        label="Range"
        options={choice.span ? [...ranges, chosenSpan] : ranges}
        value={choice.span ? chosenSpan : range}
        onChange={(chosen) => choose({ range: chosen, span: undefined })}
      />
    </>
  )
  return (
    <Card title="Trends" tools={tools}>
      <div class="bar">
        {choice.ports.map((path) => (
          <button
            key={path}
            aria-label={`Remove ${path}`}
            onClick={() => choose({ ports: choice.ports.filter((each) => each !== path) })}
          >
            {path} ×
          </button>
        ))}
        {ports.length < maxLanes && (
          <PortPicker project={project} onPick={(path) => choose({ ports: [...choice.ports, path] })} />
        )}
      </div>
      <Loaded remote={logged}>{lanes}</Loaded>
    </Card>
  )
}
