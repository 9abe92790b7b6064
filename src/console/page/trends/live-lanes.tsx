import type { VNode } from 'preact'
import { useEffect, useMemo, useRef, useState } from 'preact/hooks'
import { historyService } from '../../../protocol/services/history.ts'
import { plcService } from '../../../protocol/services/plc.ts'
import { LiveValue } from '../node/live-value.tsx'
import { type Reading, type ShownNode, useNode } from '../node/node-context.ts'
import { Loaded } from '../parts/basics.tsx'
import { useStream } from '../state/remote.ts'
import { Lane, type TimeSpan, type Trended } from './lane.tsx'
import { Track } from './track.ts'

const sampleMs = 100
const shortestSpanMs = 15_000

/** The line breaks while a value is not live. */
const plotted = (reading: Reading | undefined): number => (reading?.flaw ? NaN : Number(reading?.value))

/** What was logged before the page opened, so that a trend does not begin empty. */
async function loggedTrack(node: ShownNode, path: string, from: number, signal: AbortSignal): Promise<Track> {
  const asked = node.client(historyService).series({ variables: [path], from }, { signal })
  const [series] = await asked.catch(() => [])
  return Track.of(series?.points ?? [])
}

export function LiveLanes({ ports, spanMs }: { ports: Trended[]; spanMs: number }): VNode {
  const node = useNode()
  const paths = ports.map(({ path }) => path)
  const key = `${spanMs} ${paths.join(' ')}`
  const tracks = useMemo(() => paths.map(() => new Track()), [key])

  const live = useStream(key, async function* (signal) {
    for (const track of tracks) track.interrupt()
    let clockOffset: number | undefined
    for await (const { timestamp, ports: readings } of node
      .client(plcService)
      .watch({ paths, intervalMs: sampleMs }, { signal })) {
      // The plot keeps the node's time, as its history does.
      const isFirst = clockOffset === undefined
      clockOffset ??= timestamp - Date.now()
      if (tracks[0]?.times.length === 0) {
        const logged = await Promise.all(paths.map((path) => loggedTrack(node, path, timestamp - spanMs, signal)))
        for (const [index, track] of logged.entries()) tracks[index] = track
      }
      for (const [index, track] of tracks.entries()) {
        // A logger writes in batches, so its last sample may be old.
        if (isFirst && track.ageAt(timestamp) > 10 * sampleMs) track.interrupt()
        if (!isFirst && track.ageAt(timestamp) > 3 * sampleMs) track.holdUntil(timestamp - sampleMs)
        track.add(timestamp, plotted(readings[index]))
      }
      yield { readings, clockOffset }
    }
  })

  const [now, setNow] = useState(0)
  const isLive = !live.error && !node.status.error
  const clockOffset = live.value?.clockOffset
  const latest = useRef(live.value?.readings)
  latest.current = live.value?.readings
  useEffect(() => {
    if (clockOffset === undefined) return
    if (!isLive) return tracks.forEach((track) => track.interrupt())
    const advance = (): void => {
      const time = Date.now() + clockOffset
      for (const [index, track] of tracks.entries()) {
        // Nothing is sent for a value that stays as it is.
        if (track.ageAt(time) > 6 * sampleMs) track.add(time - 3 * sampleMs, plotted(latest.current?.[index]))
        track.dropBefore(time - spanMs)
      }
      setNow(time)
    }
    advance()
    const timer = setInterval(advance, sampleMs)
    return () => clearInterval(timer)
  }, [tracks, clockOffset, isLive])

  const first = Math.min(now - shortestSpanMs, ...tracks.map(({ times }) => times[0] ?? now))
  const span: TimeSpan = [Math.max(first, now - spanMs), now]
  return (
    <Loaded remote={live}>
      {({ readings }) =>
        ports.map((port, index) => (
          <Lane key={port.path} {...port} index={index} track={tracks[index] as Track} span={span}>
            <LiveValue type={port.type} reading={readings[index]} />
          </Lane>
        ))
      }
    </Loaded>
  )
}
