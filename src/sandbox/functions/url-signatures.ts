import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto'
import { join } from 'node:path'
import { functionEnvironments, type FunctionContent, type FunctionEnvironment } from '../../protocol/parts/function.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { versionedFile } from '../../storage/versioned-file.ts'

// A signature is the environment (1 byte), the end of its life in seconds since 1970 or 0 (5 bytes), and their MAC.
const claimBytes = 6
const macBytes = 24

export const nodeSigningKey: Feature<string> = async ({ options, log }) => {
  const file = versionedFile<string>(join(options.dataDir, 'functions', 'signing-key.json'))
  const stored = await file.read().catch((error: unknown) => {
    if (!(error instanceof SyntaxError)) throw error
    log.error({ err: error }, 'the key for signed URLs is damaged; a new one revokes all URLs so far')
  })
  if (stored) return stored
  const key = randomBytes(32).toString('base64')
  await file.write(key)
  return key
}

/** Makes and checks the signatures of one public Function. */
export class UrlSigner {
  readonly #key: string
  readonly #subject: string

  constructor({ name, uid, public: settings }: FunctionContent, key: string) {
    this.#key = key
    // A key from a Secret is meant to outlast the resource, as when a cluster is rebuilt from Git.
    this.#subject = JSON.stringify([name, settings?.key ? '' : uid, settings?.keyVersion, settings?.revokedAt])
  }

  sign(environment: FunctionEnvironment, lifetimeMs?: number): string {
    const claims = Buffer.alloc(claimBytes, 0)
    claims[0] = functionEnvironments.indexOf(environment)
    if (lifetimeMs) claims.writeUIntBE(Math.ceil((Date.now() + lifetimeMs) / 1000), 1, claimBytes - 1)
    return Buffer.concat([claims, this.#mac(claims)]).toString('base64url')
  }

  /** The environment that a good signature opens. */
  verify(signature: string): FunctionEnvironment | undefined {
    const bytes = Buffer.from(signature, 'base64url')
    if (bytes.length !== claimBytes + macBytes || bytes.toString('base64url') !== signature) return undefined
    const claims = bytes.subarray(0, claimBytes)
    if (!timingSafeEqual(bytes.subarray(claimBytes), this.#mac(claims))) return undefined
    const expiry = claims.readUIntBE(1, claimBytes - 1) * 1000
    return expiry === 0 || Date.now() < expiry ? functionEnvironments[claims.readUInt8()] : undefined
  }

  #mac(claims: Buffer): Buffer {
    return createHmac('sha256', this.#key).update(claims).update(this.#subject).digest().subarray(0, macBytes)
  }
}
