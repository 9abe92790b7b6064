import { qualityPort } from '../../../../protocol/parts/io-device.ts'

/** Leaves room for a number within the 128 characters of a channel's name. */
const maxLength = 120

function identifierOf(names: readonly string[]): string {
  const plain = names.join('_').normalize('NFKD').replaceAll(/\p{M}/gu, '')
  const words = plain.slice(-maxLength).match(/[A-Za-z0-9]+/g) ?? ['Value']
  return words.join('_').replace(/^\d/, '_$&')
}

/**
 * A name for each path of browse names, which is an identifier and differs from all others in more than its case. It is
 * the variable's own name, with that of its parent where two variables share it.
 */
export function channelNames(paths: readonly (readonly string[])[]): string[] {
  const alike = Map.groupBy(paths, (names) => identifierOf(names.slice(-1)).toLowerCase())
  const taken = new Set([qualityPort.toLowerCase()])
  const lastNumbers = new Map<string, number>()
  return paths.map((names) => {
    const own = identifierOf(names.slice(-1))
    const isClear = alike.get(own.toLowerCase())?.length === 1 && !taken.has(own.toLowerCase())
    const stem = isClear ? own : identifierOf(names.slice(-2))
    let name = stem
    while (taken.has(name.toLowerCase())) {
      lastNumbers.set(stem, (lastNumbers.get(stem) ?? 1) + 1)
      name = `${stem}_${lastNumbers.get(stem)}`
    }
    taken.add(name.toLowerCase())
    return name
  })
}
