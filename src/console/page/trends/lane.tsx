import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import uPlot from 'uplot'
import type { DataType } from '../../../ports/types.ts'
import { formatLive, formatTime, isBool, isFloat } from '../format.ts'
import { Track } from './track.ts'

export type TimeSpan = [from: number, to: number]

export interface Trended {
  /** Without the default component. */
  path: string
  type: DataType
}

interface LaneProps extends Trended {
  index: number
  track: Track
  span: TimeSpan
  /** Called with what the user drags over. */
  onZoom?: (span: TimeSpan) => void
  /** Stands at the right of the name while the pointer is elsewhere. */
  children?: ComponentChildren
}

/** A canvas does not follow the theme, so these read well on light and on dark. */
const inks = ['#3b82f6', '#10a674', '#d97706', '#a865f0', '#e5548a', '#0ea5b7', '#84921c', '#ef5b4c']
const axis = {
  stroke: '#7d8695',
  font: '11px Inter, system-ui, sans-serif',
  grid: { stroke: '#8882', width: 1 },
  ticks: { show: false },
}

function tickOf(time: number, stepMs: number): string {
  const date = new Date(time)
  if (stepMs >= 86_400_000) return date.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })
  const clock = date.toLocaleTimeString('en-GB')
  if (stepMs < 1000) return `${clock.slice(3)}.${String(date.getMilliseconds()).padStart(3, '0')}`
  return stepMs < 60_000 ? clock : clock.slice(0, 5)
}

function optionsOf({ type, index }: LaneProps, hooks: uPlot.Hooks.Arrays): uPlot.Options {
  const stroke = inks[index % inks.length]
  const bool = isBool(type)
  return {
    width: 0,
    height: bool ? 90 : 190,
    ms: 1,
    pxAlign: 0,
    padding: [12, 26, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: true, setScale: false }, sync: { key: 'trends' } },
    scales: { x: { auto: false }, y: bool ? { range: [-0.05, 1.1] } : {} },
    axes: [
      {
        ...axis,
        size: 26,
        space: 80,
        values: (_plot, ticks, _axis, _space, step) => ticks.map((tick) => tickOf(tick, step)),
      },
      {
        ...axis,
        size: 56,
        ...(bool
          ? { splits: [0, 1], values: ['off', 'on'] }
          : {
              values: (_plot, ticks) =>
                ticks.map((tick) =>
                  tick.toLocaleString('en', {
                    notation: Math.abs(tick) >= 1e5 ? 'compact' : 'standard',
                    maximumSignificantDigits: 5,
                  }),
                ),
            }),
      },
    ],
    series: [
      {},
      {
        stroke,
        width: 2,
        fill: `${stroke}1f`,
        points: { show: false },
        ...(!isFloat(type) && { paths: uPlot.paths.stepped?.({ align: 1 }) }),
      },
    ],
    hooks,
  }
}

/** The plot of one port. Each has a scale of its own, and they share the pointer. */
export function Lane(props: LaneProps): VNode {
  const { path, type, index, track, span, onZoom } = props
  const frame = useRef<HTMLDivElement>(null)
  const plot = useRef<uPlot>(null)
  const zoom = useRef(onZoom)
  zoom.current = onZoom
  const [pointed, setPointed] = useState<string>()

  useLayoutEffect(() => {
    const element = frame.current as HTMLDivElement
    const point = ({ cursor: { idx }, data }: uPlot): void => {
      const [time, value] = [data[0][idx ?? -1], data[1]?.[idx ?? -1]]
      const isThere = time !== undefined && typeof value === 'number'
      setPointed(isThere ? `${formatTime(time)}   ${formatLive(type, isBool(type) ? value > 0 : value)}` : undefined)
    }
    const select = (chart: uPlot): void => {
      const { left, width } = chart.select
      if (width > 4) zoom.current?.([chart.posToVal(left, 'x'), chart.posToVal(left + width, 'x')])
      chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false)
    }
    const options = { ...optionsOf(props, { setCursor: [point], setSelect: [select] }), width: element.clientWidth }
    const chart = (plot.current = new uPlot(options, [[], []], element))
    const resizing = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: chart.height }))
    resizing.observe(element)
    return () => {
      resizing.disconnect()
      chart.destroy()
    }
  }, [path, index])

  useLayoutEffect(() => {
    plot.current?.batch((chart: uPlot) => {
      chart.setData([[...track.times], [...track.values]], false)
      chart.setScale('x', { min: span[0], max: span[1] })
    })
  }, [track, index, ...span])

  return (
    <figure class="lane" aria-label={`Trend of ${path}`} data-points={track.times.length}>
      <figcaption>
        <span class="swatch" style={{ background: inks[index % inks.length] }} />
        {path}
        <span class="tools">{pointed ? <span class="value">{pointed}</span> : props.children}</span>
      </figcaption>
      <div ref={frame} />
    </figure>
  )
}
