import type { PasswordLogin } from '../protocol/access/caller.ts'

/** The token of `Bearer TOKEN`, or a bare token as some PLCnext clients send it. */
export function tokenIn(authorization: string | undefined): string | undefined {
  return /^(?:Bearer +)?(\S+)$/i.exec(authorization ?? '')?.[1]
}

export function basicLoginIn(authorization: string | undefined): PasswordLogin | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(authorization ?? '')?.[1]
  const text = Buffer.from(encoded ?? '', 'base64').toString()
  const colon = text.indexOf(':')
  return colon < 0 ? undefined : { name: text.slice(0, colon), password: text.slice(colon + 1) }
}

export const maxCredentialLength = 1024

/** Some directories take a bind with an empty password as an anonymous one, and stop reading at a NUL. */
export function isWellFormedCredential(text: unknown): boolean {
  return typeof text === 'string' && text !== '' && text.length <= maxCredentialLength && !text.includes('\0')
}
