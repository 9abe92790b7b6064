import { isDeepStrictEqual } from 'node:util'
import { compileSource } from '../../iec/compile-source.ts'
import { type Block, type PortDefinition, encodeInitial, maxBlockBytes } from '../../ports/block.ts'
import { formatType, sizeOf } from '../../ports/types.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import type { CompileInput, Compiler } from './language.ts'

function mismatchOf(listed: PortDefinition, port: PortDefinition): string | undefined {
  if (!isDeepStrictEqual(listed.type, port.type))
    return `the source declares ${port.name} as ${formatType(port.type)}, or with other members`
  if (listed.direction !== port.direction)
    return `the source declares ${port.name} with the direction ${port.direction}`
  const isOverwritten = (listed.retain || port.retain) && (listed.safeValue ?? port.safeValue) !== undefined
  return isOverwritten ? 'its safe value would overwrite its retained value; remove one of the two' : undefined
}

/** `spec.ports` may repeat a declared port, to add to it what the source does not say. */
function withListedPorts(block: Block, { context, program, declared }: CompileInput): Block {
  const ports = new Map(block.ports.map((port) => [port.name, port]))
  const [bytes, listedBytes] = [block, declared].map(({ size, initial }) => {
    const image = Buffer.alloc(Math.min(size, maxBlockBytes))
    image.write(initial, 'base64')
    return image
  }) as [Buffer, Buffer]
  const listedPorts = new Map(declared.ports.map((port) => [port.name, port]))
  program.spec.ports?.forEach(({ name, initial }, index) => {
    const [listed, port] = [listedPorts.get(name), ports.get(name)]
    if (!listed) return
    const problem = port
      ? mismatchOf(listed, port)
      : `the PROGRAM has no variable "${name}"${didYouMean(name, ports.keys()) || '; declare it there'}`
    if (!port || problem)
      return context
        .specField(program)
        .at('ports', index)
        .error('Invalid', problem ?? '')
    if (initial !== undefined)
      bytes.set(listedBytes.subarray(listed.offset, listed.offset + sizeOf(port.type)), port.offset)
    const expose = [...new Set([...port.expose, ...listed.expose])].sort()
    ports.set(name, { ...port, ...listed, offset: port.offset, retain: port.retain || listed.retain, expose })
  })
  return { ...block, ports: [...ports.values()], initial: encodeInitial(bytes) }
}

export const compileStructuredText: Compiler = async (input) => {
  const { text, field } = input.source
  const { block, code, mistakes } = await input.context.cached(['plc st', text], () => compileSource(text))
  for (const { message, position } of mistakes) field.error('CompileFailed', message, position)
  return { block: block && input.declared.ports.length > 0 ? withListedPorts(block, input) : block, code }
}
