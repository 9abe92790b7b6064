/** A certificate and its private key, in PEM. The names are those that `node:tls` takes. */
export interface Identity {
  cert: string
  key: string
}

export interface Login {
  username: string
  password: string
}

/** What the node needs to connect to a server. It must never be shown or logged. */
export interface ClientCredentials {
  login?: Login
  trust?: TrustStore
  identity?: Identity
}

/** In PEM. */
export interface TrustStore {
  certificates: string[]
  revocations: string[]
}
