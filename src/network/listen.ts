import { once } from 'node:events'
import type { AddressInfo, Server } from 'node:net'
import { hostname } from 'node:os'
import { errorCode, errorMessage, UserError } from '../resources/error-message.ts'

const remedies: Record<string, string> = {
  EADDRINUSE: 'is taken',
  EACCES: 'needs more rights than this user has',
}

/** Answers the port, which the system picks for 0. `flag` is how the user chooses another. */
export async function listen(server: Server, port: number, address: string, flag: string): Promise<number> {
  try {
    await once(server.listen({ port, host: address, backlog: 2048 }), 'listening')
  } catch (error) {
    const cause = remedies[errorCode(error) ?? ''] ?? `cannot be used (${errorMessage(error)})`
    throw new UserError(`port ${port} on ${address} ${cause}; choose another with ${flag}`)
  }
  return (server.address() as AddressInfo).port
}

/** `host:port` as others reach a listener. */
export function authorityOf(address: string, port: number): string {
  if (address === '0.0.0.0' || address === '::') return `${hostname()}:${port}`
  return `${address.includes(':') ? `[${address}]` : address}:${port}`
}
