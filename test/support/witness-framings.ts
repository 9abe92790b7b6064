/** How a witness device finds requests in its bytes, and wraps its answers. */
export interface WitnessFraming {
  /** Of the first frame. It is infinite while too few bytes have come to tell. */
  sizeOf(bytes: Buffer): number
  open(frame: Buffer): { unit: number; pdu: Buffer }
  answer(frame: Buffer, pdu: Buffer): Buffer
}

/** Worked out bit by bit, so that it does not share a mistake with the driver's table. */
function withCrc(bytes: Buffer) {
  let crc = 0xffff
  for (let index = 0; index < 8 * bytes.length; index++) {
    const bit = (bytes[index >> 3] >> (index & 7)) & 1
    crc = (crc >> 1) ^ ((crc & 1) === bit ? 0 : 0xa001)
  }
  return Buffer.concat([bytes, Buffer.of(crc & 0xff, crc >> 8)])
}

export const witnessFramings = {
  tcp: {
    sizeOf: (bytes) => (bytes.length < 8 ? Infinity : 6 + bytes.readUInt16BE(4)),
    open: (frame) => ({ unit: frame[6], pdu: frame.subarray(7) }),
    answer: (frame, pdu) => Buffer.concat([frame.subarray(0, 4), Buffer.of(0, pdu.length + 1, frame[6]), pdu]),
  },
  rtu: {
    sizeOf: (bytes) => (bytes.length < 8 ? Infinity : bytes[1] === 22 ? 10 : bytes[1] >= 15 ? 9 + bytes[6] : 8),
    open: (frame) => ({ unit: frame[0], pdu: frame.subarray(1, -2) }),
    answer: (frame, pdu) => withCrc(Buffer.concat([frame.subarray(0, 1), pdu])),
  },
} satisfies Record<string, WitnessFraming>
