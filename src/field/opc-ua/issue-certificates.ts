import { createPrivateKey, createPublicKey, generateKeyPair, randomBytes, webcrypto } from 'node:crypto'
import { isIP } from 'node:net'
import { promisify } from 'node:util'
// This uses the X.509 library that the OPC UA stack brings, since two versions of it cannot share a thread.
import { x509 } from 'node-opcua-crypto'
import type { Identity } from '../../protocol/access/identity.ts'

export interface ApplicationNames {
  uri: string
  hosts: readonly string[]
}

const signingAlgorithm = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' }
const day = 86_400_000

/** In PEM. */
export async function createRsaKey(): Promise<string> {
  const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: 2048 })
  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString()
}

async function keysOf(key: string): Promise<webcrypto.CryptoKeyPair> {
  const secret = createPrivateKey(key).export({ type: 'pkcs8', format: 'der' })
  const open = createPublicKey(key).export({ type: 'spki', format: 'der' })
  return {
    privateKey: await webcrypto.subtle.importKey('pkcs8', secret, signingAlgorithm, false, ['sign']),
    publicKey: await webcrypto.subtle.importKey('spki', open, signingAlgorithm, true, ['verify']),
  }
}

function extensionsOf({ uri, hosts }: ApplicationNames, moreUsage = 0): x509.Extension[] {
  const { digitalSignature, nonRepudiation, keyEncipherment, dataEncipherment } = x509.KeyUsageFlags
  const names = hosts.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }))
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(
      digitalSignature | nonRepudiation | keyEncipherment | dataEncipherment | moreUsage,
      true,
    ),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
    new x509.SubjectAlternativeNameExtension([{ type: 'url', value: uri }, ...names]),
  ]
}

/** Self-signed, for twenty years. */
export async function createApplicationIdentity(names: ApplicationNames & { commonName: string }): Promise<Identity> {
  const key = await createRsaKey()
  const keys = await keysOf(key)
  const cert = await x509.X509CertificateGenerator.createSelfSigned({
    serialNumber: `01${randomBytes(15).toString('hex')}`,
    notBefore: new Date(Date.now() - day),
    notAfter: new Date(Date.now() + 20 * 365 * day),
    name: new x509.Name([{ O: [{ utf8String: 'Edgewright' }] }, { CN: [{ utf8String: names.commonName }] }]),
    keys,
    signingAlgorithm,
    extensions: [
      ...extensionsOf(names, x509.KeyUsageFlags.keyCertSign),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(keys.publicKey),
    ],
  })
  return { cert: `${cert.toString('pem')}\n`, key }
}

/** In DER. `subject` has commas or slashes between its parts; without one it is that of the certificate. */
export async function createApplicationRequest(
  { cert, key }: Identity,
  names: ApplicationNames,
  subject?: string,
): Promise<Buffer> {
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    name: subject
      ? subject.replace(/^\//, '').replaceAll(/\/(?=\w+=)/g, ', ')
      : new x509.X509Certificate(cert).subjectName,
    keys: await keysOf(key),
    signingAlgorithm,
    extensions: extensionsOf(names),
  })
  return Buffer.from(request.rawData)
}
