import os from 'node:os'

/**
 * As it loads, the library asks DNS for this host's full name, which on a node without a network takes long. Call this
 * first, in a worker thread, since only that thread sees the change. It answers the real name.
 */
export function hideHostName(): string {
  const name = os.hostname()
  os.hostname = () => 'localhost'
  return name
}
