import { Buffer } from 'buffer'
import type { GuestModule } from '../guest.ts'

function fromBase64(text: string): Buffer {
  if (!/^[\w+/\s-]*=?\s*=?\s*$/.test(text)) throw new TypeError('the text is not base64')
  return Buffer.from(text, 'base64')
}

function btoa(binary: unknown): string {
  if (/[\u0100-\uffff]/.test(String(binary)))
    throw new TypeError('btoa takes only characters up to U+00FF; use base64Encode')
  return Buffer.from(String(binary), 'latin1').toString('base64')
}

class TextEncoder {
  encode(text = ''): Uint8Array {
    return new Uint8Array(Buffer.from(text))
  }
}

class TextDecoder {
  constructor(encoding = 'utf-8') {
    if (!/^utf-?8$/i.test(encoding))
      throw new RangeError('TextDecoder reads only UTF-8; use Buffer for other encodings')
  }

  decode(bytes: Uint8Array | ArrayBuffer = new Uint8Array()): string {
    return Buffer.from(new Uint8Array(bytes))
      .toString()
      .replace(/^\uFEFF/, '')
  }
}

const install: GuestModule = (guest) => {
  const globals = {
    TextEncoder,
    TextDecoder,
    btoa,
    atob: (text: string) => fromBase64(text).toString('latin1'),
    base64Encode: (text: string) => Buffer.from(text).toString('base64'),
    base64Decode: (text: string) => fromBase64(text).toString(),
  }
  for (const [name, value] of Object.entries(globals)) guest.share(name, Object.freeze(value))
}

export default install
