import { driverOf } from '../../field/device-driver.ts'
import { makeSafe } from '../../field/driven-devices.ts'
import { safeValuesTried } from '../../field/safe-values.ts'
import type { UndeliveredOutput } from '../../protocol/services/plc.ts'
import { drivenDevicesFile } from '../../runtime/driven-devices-file.ts'

export interface OutputRescue {
  /** Resolves once each safe value is delivered, or has failed for a while. It is tried until `close` all the same. */
  tried: Promise<UndeliveredOutput[]>
  close(): void
}

const usualWait = { retryMs: 1000, limitMs: 5000 }
/** Such a driver first loads a large library, and the next PLC process would have to begin that again. */
const slowDriverWait = { retryMs: 1000, limitMs: 15_000 }

/** Gives devices their safe values in the place of a PLC process that is gone. */
export async function rescueOutputs(dataDir: string): Promise<OutputRescue> {
  const devices = (await drivenDevicesFile(dataDir).read()) ?? []
  // No server is among them, so nothing listens.
  const runners = devices.map((device) =>
    makeSafe(device, { listenAddress: '127.0.0.1', dataDir, onChange: () => undefined }),
  )
  const wait = devices.some(({ settings }) => driverOf(settings)?.driver.timesOwnConnecting)
    ? slowDriverWait
    : usualWait
  return {
    tried: safeValuesTried(() => runners, wait).then(() => runners.flatMap(({ ledger }) => ledger.undelivered)),
    close: () => runners.forEach((runner) => runner.close()),
  }
}
