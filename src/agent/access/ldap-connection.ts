import { connect, isIP, type Socket } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import type { ConnectionOptions } from 'node:tls'
import { Client as LdapClient } from 'ldapts'
import type { LdapContent } from '../../protocol/parts/ldap-server.ts'

function tlsOptionsOf({ tls, hostname }: LdapContent): ConnectionOptions {
  const { trust, ciphers, minVersion } = tls ?? {}
  // Given no certificate, Node would trust the public authorities.
  if (trust?.certificates.length === 0) throw new Error('the trust store has no certificate')
  const verification = trust
    ? { ca: trust.certificates, crl: trust.revocations.length > 0 ? trust.revocations : undefined }
    : { rejectUnauthorized: false }
  return { ...verification, ciphers, minVersion, host: hostname, servername: isIP(hostname) ? undefined : hostname }
}

/** The library's own timeouts leave the handshake of StartTLS out. */
async function startTls(client: LdapClient, content: LdapContent): Promise<void> {
  const over = new AbortController()
  const upgraded = client.startTLS(tlsOptionsOf(content))
  const silence = delay(content.timeoutMs, undefined, { signal: over.signal }).then(() => {
    throw new Error('StartTLS timed out')
  })
  await Promise.race([upgraded, silence]).finally(() => over.abort())
}

/** Runs `work` on a connection of its own, once that is as secure as the LdapServer asks. */
export async function withConnection<T>(content: LdapContent, work: (client: LdapClient) => Promise<T>): Promise<T> {
  const { url, tls, timeoutMs } = content
  let plainSocket: Socket | undefined
  // After a break the library would connect again without StartTLS, and send the password in the clear.
  const connectOnce = (port: number, host: string): Socket => {
    if (plainSocket) throw new Error('the connection broke')
    return (plainSocket = connect(port, host))
  }
  const client = new LdapClient({
    url,
    timeout: timeoutMs,
    connectTimeout: timeoutMs,
    createConnection: connectOnce as typeof connect,
    // TLS options given here select direct TLS.
    tlsOptions: tls && !tls.startTls ? tlsOptionsOf(content) : undefined,
  })
  try {
    if (tls?.startTls) await startTls(client, content)
    return await work(client)
  } finally {
    void client
      .unbind()
      .catch(() => undefined)
      .then(() => plainSocket?.destroy())
  }
}
