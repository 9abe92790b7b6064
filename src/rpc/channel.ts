/** Carries whole messages, in order, until it closes. */
export interface Channel {
  /** Throws only for a message that cannot be encoded. */
  send(message: unknown): void
  listen(onMessage: (message: unknown) => void, onClose: (cause: string) => void): void
  close(): void
}
