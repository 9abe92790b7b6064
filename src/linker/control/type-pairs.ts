import { storageOf, type DataType, type ElementaryName, type Storage } from '../../ports/types.ts'

const widerThan: Partial<Record<Storage, Storage[]>> = {
  bool: ['uint8', 'uint16', 'uint32', 'uint64', 'int8', 'int16', 'int32', 'int64', 'float32', 'float64'],
  uint8: ['uint16', 'uint32', 'uint64', 'int16', 'int32', 'int64', 'float32', 'float64'],
  uint16: ['uint32', 'uint64', 'int32', 'int64', 'float32', 'float64'],
  uint32: ['uint64', 'int64', 'float64'],
  int8: ['int16', 'int32', 'int64', 'float32', 'float64'],
  int16: ['int32', 'int64', 'float32', 'float64'],
  int32: ['int64', 'float64'],
  float32: ['float64'],
}

// Their units differ, so equal storage is not enough.
const hasUnit = (name: ElementaryName): boolean => /^L?(TIME|DATE|TOD|DT)$/.test(name)

function isAlike(from: DataType, to: DataType): boolean {
  if (from.kind === 'elementary' && to.kind === 'elementary') {
    return hasUnit(from.name) || hasUnit(to.name) ? from.name === to.name : storageOf[from.name] === storageOf[to.name]
  }
  if (from.kind === 'string' && to.kind === 'string') return from.wide === to.wide && from.length === to.length
  if (from.kind === 'array' && to.kind === 'array') return from.count === to.count && isAlike(from.element, to.element)
  if (from.kind !== 'struct' || to.kind !== 'struct' || from.members.length !== to.members.length) return false
  return from.members.every((member, index) => {
    const other = to.members[index]
    return other?.name === member.name && isAlike(member.type, other.type)
  })
}

/** Whether a connector may run between two types: they are stored alike, or the second holds every value of the first. */
export function canConnect(from: DataType, to: DataType): boolean {
  if (isAlike(from, to)) return true
  if (from.kind !== 'elementary' || to.kind !== 'elementary' || hasUnit(from.name) || hasUnit(to.name)) return false
  return widerThan[storageOf[from.name]]?.includes(storageOf[to.name]) ?? false
}
