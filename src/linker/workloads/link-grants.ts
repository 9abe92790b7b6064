import { parseAllowedTarget, parseSocketAddress } from '../../network/network-targets.ts'
import type { Grants, Limits } from '../../protocol/parts/sandbox-code.ts'
import { milliseconds } from '../../resources/duration.ts'
import type { Field } from '../part-linker.ts'

const timeoutRangeMs = { min: 10, max: 600_000 }

const networkLists = [
  { key: 'allow', parse: parseAllowedTarget, forms: 'localhost, 127.0.0.1:8086, [::1]:80 or 169.254.0.0/16' },
  {
    key: 'sockets',
    parse: parseSocketAddress,
    forms: 'tcp://10.0.0.5:502, tls://host:8883, udp://host:161 or unix:///run/x.sock',
  },
] as const

/** Checks `plcAccess` and `network` under `spec`, and answers them alone. */
export function linkGrants(spec: Field, { plcAccess, network }: Grants): Grants {
  for (const { key, parse, forms } of networkLists) {
    for (const [index, entry] of (network?.[key] ?? []).entries()) {
      if (!parse(entry))
        spec.at('network', key, index).error('Invalid', `"${entry}" cannot be read; write it like ${forms}`)
    }
  }
  return { plcAccess, network }
}

export function linkLimits(field: Field, { memoryMb, timeout }: { memoryMb: number; timeout: string }): Limits {
  const timeoutMs = milliseconds(timeout)
  if (timeoutMs < timeoutRangeMs.min || timeoutMs > timeoutRangeMs.max) {
    field.at('timeout').error('Invalid', `${timeout} is out of range; choose from 10ms to 10m`)
  }
  return { memoryMb, timeoutMs }
}
