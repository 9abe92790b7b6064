/** The three processes of a node. */
export const hostNames = ['agent', 'plc', 'sandbox'] as const
export type HostName = (typeof hostNames)[number]

/** A sort of part: what a linker writes, and the driver `src/<host>/drivers/<kind>.ts` runs. */
export interface PartType<Content> {
  kind: string
  host: HostName
  /** Within one plan, parts of these kinds are applied first and removed last, on whichever host they run. */
  after: readonly string[]
  /** The part has an install step that the operator orders before it runs, and an uninstall step that it waits for. */
  installs: boolean
  /** Carries the type only. */
  content?: Content
}

export function definePart<Content>(
  kind: string,
  options: { host: HostName; after?: readonly string[]; installs?: boolean },
): PartType<Content> {
  return { kind, host: options.host, after: options.after ?? [], installs: options.installs ?? false }
}

/** The unit that travels to a node and is applied whole. Its content is JSON and may hold secret values. */
export interface Part<Content = unknown> {
  kind: string
  name: string
  host: HostName
  after: readonly string[]
  hash: string
  content: Content
  /** SHA-256 of each large file that the part needs. They are on the node before its driver is called. */
  blobs: readonly string[]
}

export function partKey(part: { kind: string; name: string }): string {
  return `${part.kind}/${part.name}`
}
