// Making certificates needs a large library and happens seldom: import this module only at that moment.
import 'reflect-metadata'
import { createPrivateKey, KeyObject, randomBytes, webcrypto } from 'node:crypto'
import { isIP } from 'node:net'
import * as x509 from '@peculiar/x509'
import type { Identity } from '../protocol/access/identity.ts'

export interface CertificateOptions {
  commonName: string
  organization?: string
  /** Host names and IP addresses that a server answers to. */
  hosts?: readonly string[]
  usage: 'server' | 'client'
  lifetimeMs: number
}

const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }
const hour = 3_600_000
export const year = 365 * 24 * hour
/** Valid whatever the clock says. For what is trusted by pinning: a controller with a flat battery boots in 1970. */
export const forever = Infinity

const newKeys = (): Promise<webcrypto.CryptoKeyPair> =>
  webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify'])
const toPem = (key: webcrypto.CryptoKey): string =>
  KeyObject.from(key).export({ type: 'pkcs8', format: 'pem' }).toString()

function nameOf({ commonName, organization }: Pick<CertificateOptions, 'commonName' | 'organization'>): x509.Name {
  return new x509.Name([
    ...(organization ? [{ O: [{ utf8String: organization }] }] : []),
    { CN: [{ utf8String: commonName }] },
  ])
}

function validity(lifetimeMs: number): { serialNumber: string; notBefore: Date; notAfter: Date } {
  const serialNumber = `01${randomBytes(15).toString('hex')}`
  if (lifetimeMs === forever)
    return { serialNumber, notBefore: new Date(0), notAfter: new Date('9999-12-31T23:59:59Z') }
  // Backdated for clocks that are behind, but never by so much that a short life is due for renewal at once.
  const notBefore = new Date(Date.now() - Math.min(24 * hour, lifetimeMs / 10))
  return { serialNumber, notBefore, notAfter: new Date(Date.now() + lifetimeMs) }
}

function leafExtensions({ usage, hosts = [] }: CertificateOptions): x509.Extension[] {
  const purpose = usage === 'server' ? x509.ExtendedKeyUsage.serverAuth : x509.ExtendedKeyUsage.clientAuth
  const names = [...new Set(hosts)].map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }))
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([purpose]),
    ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
  ]
}

async function signSelf(name: x509.Name, lifetimeMs: number, extensions: x509.Extension[]): Promise<Identity> {
  const keys = await newKeys()
  const cert = await x509.X509CertificateGenerator.createSelfSigned({
    ...validity(lifetimeMs),
    name,
    keys,
    signingAlgorithm: algorithm,
    extensions: [...extensions, await x509.SubjectKeyIdentifierExtension.create(keys.publicKey)],
  })
  return { cert: `${cert.toString('pem')}\n`, key: toPem(keys.privateKey) }
}

export function createAuthority(commonName: string, lifetimeMs = forever): Promise<Identity> {
  return signSelf(nameOf({ commonName }), lifetimeMs, [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
  ])
}

export function createSelfSigned(options: CertificateOptions): Promise<Identity> {
  return signSelf(nameOf(options), options.lifetimeMs, leafExtensions(options))
}

/** A new key, and a request in PEM that proves possession of it. */
export async function createRequest(commonName: string): Promise<{ key: string; request: string }> {
  const keys = await newKeys()
  const name = nameOf({ commonName })
  const request = await x509.Pkcs10CertificateRequestGenerator.create({ name, keys, signingAlgorithm: algorithm })
  return { key: toPem(keys.privateKey), request: request.toString('pem') }
}

async function readRequest(requestPem: string): Promise<x509.Pkcs10CertificateRequest> {
  const request = new x509.Pkcs10CertificateRequest(requestPem)
  if (!(await request.verify())) throw new Error('the certificate request is not signed by its own key')
  return request
}

/** The public key, in DER, of which a request proves possession. */
export async function provenKeyOf(requestPem: string): Promise<Buffer> {
  return Buffer.from((await readRequest(requestPem)).publicKey.rawData)
}

/** Takes only the public key from the request; every name comes from `options`. */
export async function signRequest(
  authority: Identity,
  requestPem: string,
  options: CertificateOptions,
): Promise<string> {
  const request = await readRequest(requestPem)
  const issuer = new x509.X509Certificate(authority.cert)
  const keyBytes = createPrivateKey(authority.key).export({ type: 'pkcs8', format: 'der' })
  const cert = await x509.X509CertificateGenerator.create({
    ...validity(options.lifetimeMs),
    subject: nameOf(options),
    issuer: issuer.subjectName,
    publicKey: request.publicKey,
    signingKey: await webcrypto.subtle.importKey('pkcs8', keyBytes, algorithm, false, ['sign']),
    signingAlgorithm: algorithm,
    extensions: [...leafExtensions(options), await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey)],
  })
  return `${cert.toString('pem')}\n`
}

export async function issueIdentity(authority: Identity, options: CertificateOptions): Promise<Identity> {
  const { key, request } = await createRequest(options.commonName)
  return { key, cert: await signRequest(authority, request, options) }
}
