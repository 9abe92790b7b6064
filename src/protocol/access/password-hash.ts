import { scrypt, timingSafeEqual } from 'node:crypto'

/** The cost travels with the hash, so that a later release can raise it. */
export interface PasswordHash {
  algorithm: 'scrypt'
  cost: { N: number; r: number; p: number }
  salt: string
  hash: string
}

/** 16 MiB a hash, which a small controller can spare. */
export const passwordCost: PasswordHash['cost'] = { N: 2 ** 14, r: 8, p: 5 }
const hashBytes = 32

export function hashPassword(password: string, salt: string, cost = passwordCost): Promise<PasswordHash> {
  return new Promise((resolve, reject) => {
    // Keyboards differ in how they compose an umlaut.
    scrypt(password.normalize('NFC'), salt, hashBytes, cost, (error, derived) =>
      error ? reject(error) : resolve({ algorithm: 'scrypt', cost, salt, hash: derived.toString('base64') }),
    )
  })
}

export async function matchesPassword(password: string, stored: PasswordHash): Promise<boolean> {
  const { hash } = await hashPassword(password, stored.salt, stored.cost)
  return timingSafeEqual(Buffer.from(hash, 'base64'), Buffer.from(stored.hash, 'base64'))
}
