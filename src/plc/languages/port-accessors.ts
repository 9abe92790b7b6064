import { type ArrayType, type Member, sizeOf, storageOf, storageSizes, type StructType } from '../../ports/types.ts'
import { typedArrayNames } from '../../ports/typescript-code.ts'

/**
 * Writes the JavaScript for `io`: a class for each struct, whose accessors lead straight to memory. Typed arrays give
 * the exact wrap-around. The text expects `buffer`, the `support` of the realm, and a view for each storage.
 */
class AccessorWriter {
  readonly classes: string[] = []

  /** An expression for the object that stands for a compound value at the byte `at`. */
  compound(type: ArrayType | Pick<StructType, 'kind' | 'members'>, at: string): string {
    if (type.kind === 'struct') return `Object.preventExtensions(new ${this.#classOf(type.members)}(${at}))`
    const { element, count } = type
    if (element.kind === 'elementary') return `new ${typedArrayNames[storageOf[element.name]]}(buffer, ${at}, ${count})`
    if (element.kind === 'string') return `support.strings(${at}, ${count}, ${element.length}, ${element.wide})`
    return `support.list(${at}, ${count}, ${sizeOf(element)}, (at) => ${this.compound(element, 'at')})`
  }

  #classOf(members: readonly Member[]): string {
    const fields: string[] = []
    const accessors = members.map(({ name, type, offset }, index) => {
      const at = `(this.#at + ${offset})`
      const both = (get: string, set: string): string =>
        `get ${JSON.stringify(name)}() { return ${get} } set ${JSON.stringify(name)}(value) { ${set} }`
      if (type.kind === 'string')
        return both(
          `support.readText(${at}, ${type.length}, ${type.wide})`,
          `support.writeText(${at}, ${type.length}, ${type.wide}, value)`,
        )
      if (type.kind !== 'elementary') {
        fields.push(`this.#member${index} = ${this.compound(type, at)}`)
        return `#member${index}; ${both(`this.#member${index}`, `support.assign(this.#member${index}, value)`)}`
      }
      const storage = storageOf[type.name]
      const place = `${storage}[${at} >> ${Math.log2(storageSizes[storage])}]`
      if (storage === 'bool') return both(`${place} !== 0`, `${place} = value ? 1 : 0`)
      return both(place, `${place} = ${storage.endsWith('int64') ? 'support.big(value)' : 'value'}`)
    })
    const name = `Struct${this.classes.length}`
    const toJson = `toJSON() { return support.plain(this, ${JSON.stringify(members.map((member) => member.name))}) }`
    this.classes.push(
      `class ${name} { #at = 0; constructor(at) { this.#at = at; ${fields.join('; ')} } ${toJson} ${accessors.join('\n')} }`,
    )
    return name
  }
}

/** The source of a function of `buffer`, `support` and an offset, which answers `io`. */
export function accessorSource(ports: readonly Member[]): string {
  const writer = new AccessorWriter()
  const io = writer.compound({ kind: 'struct', members: [...ports] }, 'offset')
  const views = Object.entries(typedArrayNames).map(([storage, array]) => `${storage} = new ${array}(buffer)`)
  return `(function (buffer, support, offset) { 'use strict'; const ${views.join(', ')};\n${writer.classes.join('\n')}\nreturn ${io} })`
}
