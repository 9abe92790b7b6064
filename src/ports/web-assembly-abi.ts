import { contentHash } from '../resources/content-hash.ts'
import type { Block } from './block.ts'
import { type DataType, sizeOf, storageOf } from './types.ts'

export interface WebAssemblyCode {
  /** In base64, with a maximum for its memory. */
  module: string
}

/** A module's frame holds three float64 about the cycle, and then the ports. */
export const cycleBytes = 24
export const frameExportPrefix = 'edgewright_frame_'
/** All that a module may import. */
export const raiseImport = { module: 'edgewright', name: 'raise' }

function shapeOf(type: DataType): unknown {
  if (type.kind === 'struct') return type.members.map((member) => [member.name, shapeOf(member.type)])
  if (type.kind === 'array') return [type.count, shapeOf(type.element)]
  return type.kind === 'string' ? [type.wide, sizeOf(type)] : storageOf[type.name]
}

/** The export that says where the frame is. Its name changes with the ports, so that a stale build is noticed. */
export function frameExportOf({ ports }: Pick<Block, 'ports'>): string {
  return frameExportPrefix + contentHash(ports.map(({ name, type }) => [name, shapeOf(type)])).slice(0, 8)
}
