import { X509Certificate } from 'node:crypto'

/** What names an OPC UA application: the URI among the alternative names of its certificate. */
export function applicationUriOf(cert: string): string | undefined {
  const [, uri] = /(?:^|, )URI:("(?:[^"\\]|\\.)*"|[^,]+)/.exec(new X509Certificate(cert).subjectAltName ?? '') ?? []
  return uri?.startsWith('"') ? (JSON.parse(uri) as string) : uri
}

/** Why a certificate cannot be an OPC UA server's, if it cannot. */
export function unfitnessForOpcUa(cert: string): string | undefined {
  const { asymmetricKeyType, asymmetricKeyDetails } = new X509Certificate(cert).publicKey
  const bits = asymmetricKeyDetails?.modulusLength ?? 0
  if (asymmetricKeyType !== 'rsa' || bits < 2048 || bits > 4096) return 'OPC UA needs an RSA key of 2048 to 4096 bits'
  return applicationUriOf(cert) ? undefined : 'OPC UA needs a URI among the alternative names of the certificate'
}
