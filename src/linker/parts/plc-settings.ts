import { plcSettingsPart, type PlcSettings } from '../../protocol/parts/plc-settings.ts'
import { durationWithin } from '../control/tasks.ts'
import { thisNode, type LinkContext, type PartDraft } from '../part-linker.ts'

const dayUs = 86_400e6

export default function linkPlcSettings({ nodeSpec: { plc }, nodeField }: LinkContext): PartDraft<PlcSettings>[] {
  if (!plc) return []
  const retainIntervalMs = durationWithin(nodeField.at('plc', 'retainInterval'), plc.retainInterval, 1e5, 3.6e9) / 1000
  const content: PlcSettings = {
    state: plc.state,
    retainIntervalMs,
    realTime: plc.realTime,
    keepCoresAwake: plc.keepCoresAwake,
  }
  if (plc.restartAfterFault) {
    const { maxAttempts, delay, resetAfter } = plc.restartAfterFault
    const field = nodeField.at('plc', 'restartAfterFault')
    content.restartAfterFault = {
      maxAttempts,
      delayMs: durationWithin(field.at('delay'), delay, 1e5, dayUs) / 1000,
      resetAfterMs: durationWithin(field.at('resetAfter'), resetAfter, 1e6, 7 * dayUs) / 1000,
    }
  }
  return [{ type: plcSettingsPart, name: 'node', sources: [thisNode], content }]
}
