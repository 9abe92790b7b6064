/** What a TypeScript program may export. Only `execute` is required. */
export const lifecycleFunctions = ['initialize', 'start', 'execute', 'stop', 'dispose'] as const
export type LifecycleFunction = (typeof lifecycleFunctions)[number]

export interface TypeScriptCode {
  /** A function body that returns the module's exports. */
  script: string
  /** For each line of `script`, the line of the source, or 0. */
  lines: number[]
}
