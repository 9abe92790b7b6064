/** Users' code, ready for an isolate. */
export interface CompiledCode {
  /** Declares `async function __main()`. */
  script: string
  /** The names that the code uses and does not declare. They decide which libraries and APIs are loaded. */
  names: string[]
  /** For each line of `script`, the line of the user's text, or 0. */
  lines: number[]
}

/** What a workload may reach outside its isolate. */
export interface Grants {
  plcAccess?: { read?: string[]; write?: string[] }
  network?: { allow?: string[]; sockets?: string[] }
}

export interface Limits {
  memoryMb: number
  timeoutMs: number
}

export const defaultLimits: Limits = { memoryMb: 128, timeoutMs: 30_000 }
export const maxCallDepth = 5

export interface EnvValues {
  values: Record<string, string>
  /** Those of the values that came from Secrets, to be kept out of logs. */
  secrets: string[]
}
