import { hostname, networkInterfaces } from 'node:os'
import { join } from 'node:path'
import { issueApart } from '../../pki/issue-apart.ts'
import { isDueForRenewal } from '../../pki/read-certificate.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { versionedFile } from '../../storage/versioned-file.ts'

const lifetimeMs = 20 * 365 * 86_400_000

/** The node's self-signed certificate. It is kept, so that a client that has accepted it goes on doing so. */
export async function defaultIdentity({ options, log }: HostContext): Promise<Identity> {
  const file = versionedFile<Identity>(join(options.dataDir, 'gateway', 'identity.json'))
  try {
    const stored = await file.read()
    if (stored && !isDueForRenewal(stored.cert)) return stored
  } catch (error) {
    log.warn({ err: error }, 'the stored certificate of the gateway cannot be read; making a new one')
  }
  const addresses = Object.values(networkInterfaces()).flatMap((each) => each?.map(({ address }) => address) ?? [])
  const identity = await issueApart('createSelfSigned', {
    commonName: options.name,
    hosts: [options.name, hostname(), 'localhost', '127.0.0.1', '::1', ...addresses],
    usage: 'server',
    lifetimeMs,
  })
  await file.write(identity).catch((error: unknown) => log.warn({ err: error }, 'the certificate cannot be stored'))
  return identity
}
