/** Turns a ReadResponse into one with four arrays of almost a million empty values each. */
export function withMillionsOfValues(reply: Buffer) {
  const [headerBytes, resultsAt, count, bodyBytes] = [24, 52, 990_000, 60_000]
  const array = Buffer.alloc(6 + count)
  // A DataValue with a value, which is an array of DataValues.
  array.set([0x01, 0x80 | 23])
  array.writeUInt32LE(count, 2)
  const body = Buffer.concat([
    reply.subarray(headerBytes, resultsAt),
    Buffer.of(4, 0, 0, 0),
    array,
    array,
    array,
    array,
    Buffer.alloc(4),
  ])
  const chunks = Array.from({ length: Math.ceil(body.length / bodyBytes) }, (_none, index) => {
    const end = (index + 1) * bodyBytes
    const chunk = Buffer.concat([reply.subarray(0, headerBytes), body.subarray(end - bodyBytes, end)])
    chunk.write(end < body.length ? 'C' : 'F', 3)
    chunk.writeUInt32LE(chunk.length, 4)
    chunk.writeUInt32LE(reply.readUInt32LE(16) + index, 16)
    return chunk
  })
  return Buffer.concat(chunks)
}
