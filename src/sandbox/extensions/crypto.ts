import * as crypto from 'node:crypto'
import { hostLibrary } from './host-library.ts'

type Data = string | Uint8Array
type Encoding = crypto.BinaryToTextEncoding

const cipher = 'aes-256-gcm'
const sizes = { salt: 16, iv: 12, tag: 16 }
const maxRandomBytes = 65_536

function cipherKey(secret: Data, salt: Uint8Array): Buffer {
  if (!secret?.length) throw new TypeError('the key is missing or empty')
  return Buffer.from(crypto.hkdfSync('sha256', secret, salt, 'edgewright crypto.encrypt', 32))
}

function encrypt(data: Data, secret: Data): string {
  const [salt, iv] = [crypto.randomBytes(sizes.salt), crypto.randomBytes(sizes.iv)]
  const stream = crypto.createCipheriv(cipher, cipherKey(secret, salt), iv)
  return Buffer.concat([salt, iv, stream.update(data), stream.final(), stream.getAuthTag()]).toString('base64')
}

function decrypt(text: string, secret: Data): string {
  const bytes = Buffer.from(String(text), 'base64')
  const key = cipherKey(secret, bytes.subarray(0, sizes.salt))
  const start = sizes.salt + sizes.iv
  try {
    const stream = crypto.createDecipheriv(cipher, key, bytes.subarray(sizes.salt, start), { authTagLength: sizes.tag })
    stream.setAuthTag(bytes.subarray(-sizes.tag))
    return Buffer.concat([stream.update(bytes.subarray(start, -sizes.tag)), stream.final()]).toString()
  } catch {
    throw new Error('the text cannot be decrypted: the key is wrong, or the text was changed')
  }
}

// Edwards keys have their own digest.
const digestFor = (key: crypto.KeyObject, algorithm: string): string | null =>
  key.asymmetricKeyType?.startsWith('ed') ? null : algorithm
const bytesOf = (data: Data): Uint8Array => (typeof data === 'string' ? Buffer.from(data) : data)

export default hostLibrary('crypto', {
  hash: (data: Data, algorithm: string = 'sha256', encoding: Encoding = 'hex') =>
    crypto.createHash(algorithm).update(data).digest().toString(encoding),
  hmac: (data: Data, key: Data, algorithm: string = 'sha256', encoding: Encoding = 'hex') =>
    crypto.createHmac(algorithm, key).update(data).digest().toString(encoding),
  encrypt,
  decrypt,
  sign(data: Data, pem: string, algorithm: string = 'sha256') {
    const key = crypto.createPrivateKey(String(pem))
    return crypto.sign(digestFor(key, algorithm), bytesOf(data), key).toString('base64')
  },
  verify(data: Data, signature: string, pem: string, algorithm: string = 'sha256') {
    const key = crypto.createPublicKey(String(pem))
    return crypto.verify(digestFor(key, algorithm), bytesOf(data), key, Buffer.from(String(signature), 'base64'))
  },
  timingSafeEqual: (a: Data, b: Data) =>
    crypto.timingSafeEqual(crypto.hash('sha256', a, 'buffer'), crypto.hash('sha256', b, 'buffer')),
  randomUUID: () => crypto.randomUUID(),
  randomBytes(length: number) {
    if (length > maxRandomBytes) throw new RangeError(`crypto.randomBytes gives at most ${maxRandomBytes} bytes`)
    return crypto.randomFillSync(new Uint8Array(Number(length)))
  },
})
