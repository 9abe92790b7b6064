import type { ControlProject } from '../../ports/control-project.ts'
import { definePart } from '../part.ts'

/** A node has at most one part of this kind, and it has this name. */
export const controlPartName = 'project'
export const controlPart = definePart<ControlProject>('control', { host: 'plc', after: ['plc-settings'] })
