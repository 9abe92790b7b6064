import { plcSettingsPart, type PlcSettings } from '../../protocol/parts/plc-settings.ts'
import { durationWithin } from '../control/tasks.ts'
import { thisNode, type LinkContext, type PartDraft } from '../part-linker.ts'

export default function linkPlcSettings({ nodeSpec: { plc }, nodeField }: LinkContext): PartDraft<PlcSettings>[] {
  if (!plc) return []
  const retainIntervalMs = durationWithin(nodeField.at('plc', 'retainInterval'), plc.retainInterval, 1e5, 3.6e9) / 1000
  const content = { state: plc.state, retainIntervalMs, realTime: plc.realTime, keepCoresAwake: plc.keepCoresAwake }
  return [{ type: plcSettingsPart, name: 'node', sources: [thisNode], content }]
}
