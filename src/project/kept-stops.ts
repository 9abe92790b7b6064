import type { Note } from '../resources/reading/recognise.ts'
import { startOf } from '../resources/reading/source-text.ts'
import { formatRef, refOf } from '../resources/resource.ts'
import type { Change } from './changes.ts'

/** A note for each node whose PLC stays stopped although its file says `Running`. */
export function keptStopNotes(changes: readonly Change[]): Note[] {
  return changes.flatMap((change) => {
    if (!('keepsStop' in change) || !change.keepsStop) return []
    const { document, file } = change.declared.manifest
    const { name, namespace } = change.object.metadata
    const remedy = `edgewright plc start --node ${name}${namespace === 'default' ? '' : ` --namespace ${namespace}`}`
    return {
      location: document?.locate(['spec', 'plc', 'state']) ?? startOf(file),
      message: `${formatRef(refOf(change.object))} was stopped and stays so, although spec.plc.state says Running; "${remedy}" starts it`,
    }
  })
}
