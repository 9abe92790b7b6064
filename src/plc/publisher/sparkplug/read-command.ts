import type { Assignment } from '../../../protocol/services/plc.ts'
import type { Command } from '../dialect.ts'
import type { Aliases } from './aliases.ts'
import { datatypes, valueIn } from './metric-values.ts'
import { decodePayload, type Halves, type Metric, type Payload, unsignedOf } from './payload.ts'

export const rebirthMetric = 'Node Control/Rebirth'

function decoded(bytes: Buffer): Payload<Halves> {
  try {
    return decodePayload(bytes)
  } catch {
    throw new Error('it is no Sparkplug B payload')
  }
}

function assignmentOf(metric: Metric<Halves>, aliases: Aliases): Assignment {
  const alias = metric.alias && Number(unsignedOf(metric.alias))
  const declared = metric.name ? aliases.byName.get(metric.name) : aliases.byAlias.get(alias ?? -1)
  if (!declared)
    throw new Error(`the birth has no metric ${metric.name ? `"${metric.name}"` : `with the alias ${alias}`}`)
  const { name, type } = declared
  if (alias && alias !== declared.alias) throw new Error(`${alias} is not the alias of ${name}`)
  if (metric.isHistorical) throw new Error(`its value for ${name} is marked as historical`)
  const value = metric.isNull ? undefined : valueIn(metric, type)
  if (value === undefined || (metric.datatype && metric.datatype !== datatypes[type]))
    throw new Error(`${name} takes a value of the type that the birth declares`)
  return { path: name, value }
}

export function readCommand(bytes: Buffer, aliases: Aliases): Command {
  const { timestamp, metrics } = decoded(bytes)
  if (metrics.length === 0) throw new Error('it has no metrics')
  return {
    values: metrics.filter(({ name }) => name !== rebirthMetric).map((metric) => assignmentOf(metric, aliases)),
    wantsRefresh: metrics.some(({ name, booleanValue }) => name === rebirthMetric && booleanValue),
    time: (timestamp && Number(unsignedOf(timestamp))) || undefined,
  }
}
