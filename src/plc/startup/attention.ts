import { isDeepStrictEqual } from 'node:util'
import { Allowance } from '../../pacing/allowance.ts'
import { shortName } from '../../ports/layout.ts'
import type { NodeFacts } from '../../protocol/report.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { alarms } from '../alarms/alarm-table.ts'
import { plc } from '../plc.ts'
import { lostDevicesOf } from '../quality/link-history.ts'

interface Trouble {
  /** Sorted. */
  lostDevices: string[]
  activeAlarms: number
}

const lookEveryMs = 1000
/** Trouble is over once this many looks in a row have not found it. */
const looksRemembered = 4
const maxDevicesNamed = 20

function worstOf(troubles: readonly Trouble[]): Trouble {
  return {
    lostDevices: [...new Set(troubles.flatMap(({ lostDevices }) => lostDevices))].sort(),
    activeAlarms: Math.max(0, ...troubles.map(({ activeAlarms }) => activeAlarms)),
  }
}

function factsOf({ lostDevices, activeAlarms }: Trouble): NodeFacts {
  if (lostDevices.length + activeAlarms === 0) return {}
  const devices = { lostDeviceCount: lostDevices.length, lostDevices: lostDevices.slice(0, maxDevicesNamed) }
  return {
    status: { attention: { ...(lostDevices.length > 0 && devices), ...(activeAlarms > 0 && { activeAlarms }) } },
  }
}

/**
 * Keeps the EdgeNode's `status.attention`. Each change is a write to the API, so good news is rationed. An alarm or
 * a link that chatters then stays listed, and the node never looks better than it is.
 */
export default async function reportAttention(context: HostContext): Promise<void> {
  const [core, table] = await Promise.all([context.use(plc), context.use(alarms)])
  const improvements = new Allowance(4, 20_000)
  let recent: Trouble[] = []
  let shown = worstOf([])

  function look(): void {
    const now = {
      lostDevices: lostDevicesOf(core).map(({ name }) => shortName(name)),
      activeAlarms: table.list().filter(({ active }) => active).length,
    }
    recent = [...recent, now].slice(-looksRemembered)
    const [lately, sinceShown] = [worstOf(recent), worstOf([shown, now])]
    shown = !isDeepStrictEqual(lately, sinceShown) && improvements.take() ? lately : sinceShown
    context.setFacts('attention', factsOf(shown))
  }

  const timer = setInterval(look, lookEveryMs).unref()
  context.onClose(() => clearInterval(timer))
}
