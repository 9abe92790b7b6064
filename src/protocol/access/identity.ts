/** A certificate and its private key, in PEM. The names are those that `node:tls` takes. */
export interface Identity {
  cert: string
  key: string
}

/** In PEM. */
export interface TrustStore {
  certificates: string[]
  revocations: string[]
}
