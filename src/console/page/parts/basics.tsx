import type { ComponentChildren, VNode } from 'preact'
import type { ResourceSummary } from '../../../project/resource-summary.ts'
import type { PlcState } from '../../../protocol/services/plc.ts'
import { capitalised } from '../format.ts'
import type { Remote } from '../state/remote.ts'

export type Tone = 'good' | 'warn' | 'bad' | 'quiet'

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>
}

export function StateBadge({ state, reason }: Pick<ResourceSummary, 'state' | 'reason'>): VNode {
  return state === 'Ready' ? (
    <Badge tone="good">Ready</Badge>
  ) : (
    <Badge tone={state === 'Stalled' ? 'bad' : 'warn'}>{reason}</Badge>
  )
}

const plcTones = { Running: 'good', Stopped: 'warn', Faulted: 'bad', Empty: 'quiet' } as const

export function PlcBadge({ state, stale, named }: { state: PlcState; stale: boolean; named?: boolean }): VNode {
  const words = `${named ? 'PLC ' : ''}${stale ? 'was ' : ''}${state.toLowerCase()}`
  return <Badge tone={stale ? 'quiet' : plcTones[state]}>{capitalised(words)}</Badge>
}

export function Card(props: {
  title: string
  hint?: ComponentChildren
  tools?: ComponentChildren
  children: ComponentChildren
}): VNode {
  return (
    <section class="card" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        <span class="hint">{props.hint}</span>
        <div class="tools">{props.tools}</div>
      </header>
      {props.children}
    </section>
  )
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  )
}

export function Notice({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  )
}

export function Loading(): VNode {
  return (
    <div class="empty loading" role="status">
      Loading…
    </div>
  )
}

/** Shows the loading, error and stale states of something remote around its content. */
export function Loaded<T>({
  remote,
  children,
}: {
  remote: Remote<T>
  children: (value: T) => ComponentChildren
}): VNode {
  const { value, error } = remote
  const isOutage = error?.code === 'Unavailable'
  if (error && (value === undefined || !isOutage))
    return (
      <Empty title={isOutage ? 'Not available at present' : 'This cannot be shown'}>
        {capitalised(error.message)}.
      </Empty>
    )
  return value === undefined ? <Loading /> : <div class={error ? 'stale' : undefined}>{children(value)}</div>
}

export function Filter({
  label,
  value,
  onChange,
}: {
  label: string
  value: string
  onChange: (text: string) => void
}): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  )
}

export function Choice<T extends string>(props: {
  label: string
  options: readonly T[]
  value: T
  onChange: (value: T) => void
}): VNode {
  return (
    <select
      aria-label={props.label}
      value={props.value}
      onChange={(event) => props.onChange(event.currentTarget.value as T)}
    >
      {props.options.map((option) => (
        <option key={option}>{option}</option>
      ))}
    </select>
  )
}

export function Labels({ labels = {} }: { labels?: Record<string, string> }): VNode {
  return (
    <>
      {Object.entries(labels).map(([key, value]) => (
        <span class="chip" key={key}>
          {key}={value}
        </span>
      ))}
    </>
  )
}

/** A message of ours, in which commands stand in quotes. */
export function Advice({ text }: { text: string }): VNode {
  return (
    <>
      {text.split(/"(edgewright [^"]*)"/).map((piece, index) => (index % 2 ? <code key={index}>{piece}</code> : piece))}
    </>
  )
}
