import jwt from 'jsonwebtoken'
import { hostLibrary } from './host-library.ts'

const keyOf = (key: unknown): string | Buffer => (key instanceof Uint8Array ? Buffer.from(key) : (key as string))

export default hostLibrary('jwt', {
  sign: (payload: string | object, key: unknown, options?: jwt.SignOptions) => jwt.sign(payload, keyOf(key), options),
  verify(token: string, key: unknown, options?: jwt.VerifyOptions) {
    // Without a key the library would accept a token that is not signed.
    if (!key) throw new TypeError('the key is missing or empty')
    return jwt.verify(token, keyOf(key), options)
  },
  decode: (token: string, options?: jwt.DecodeOptions) => jwt.decode(token, options),
})
