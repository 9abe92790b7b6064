const headerBytes = 8
const memorySection = 5
const pageBytes = 65_536
export const maxMemoryMb = 64
const maxPages = (maxMemoryMb * 2 ** 20) / pageBytes

/** An unsigned number, in seven bits for each byte. Numbers below 2^14 always take two bytes here. */
const twoBytes = (value: number): number[] => [(value & 0x7f) | 0x80, value >> 7]

/** A valid module with a maximum for its memory, or else what is wrong with that memory. */
export function withBoundedMemory(bytes: Buffer): Buffer | string {
  let at = headerBytes
  function read(): number {
    for (let value = 0, weight = 1; ; weight *= 128) {
      const byte = bytes.readUInt8(at++)
      value += (byte & 0x7f) * weight
      if (byte < 0x80) return value
    }
  }
  while (at < bytes.length) {
    const [start, section, size] = [at, read(), read()]
    const end = at + size
    if (section === memorySection) {
      if (read() !== 1) break
      const [flags, least] = [read(), read()]
      if (flags > 1) return 'its memory is shared or has 64-bit addresses; build it for wasm32, without threads'
      if (least > maxPages) return `its memory starts with more than ${maxMemoryMb} MiB; make it smaller`
      const content = [1, 1, ...twoBytes(least), ...twoBytes(flags === 1 ? Math.min(read(), maxPages) : maxPages)]
      const replacement = Buffer.from([memorySection, content.length, ...content])
      return Buffer.concat([bytes.subarray(0, start), replacement, bytes.subarray(end)])
    }
    at = end
  }
  return 'it must have exactly one memory of its own'
}
