import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'

/** An error on its way across the boundary. */
export interface ErrorData {
  name: string
  message: string
  /** Where in the user's text it was thrown. */
  line?: number
  code?: unknown
  status?: unknown
  data?: unknown
}

export type ToGuest =
  | [type: 'call', callId: number, entry: string, input: unknown]
  | [type: 'answer', askId: number, value: unknown]
  | [type: 'refusal', askId: number, error: ErrorData]
  | [type: 'drop', askId: number]

export type FromGuest =
  | [type: 'result', callId: number, value: unknown]
  | [type: 'error', callId: number, error: ErrorData]
  | [type: 'ask', callId: number, askId: number, operation: string, args: unknown[]]

export type AskSync = (callId: number, operation: string, args: unknown[]) => { value: unknown } | { error: ErrorData }

export interface GuestSetup {
  code: Record<string, CompiledCode>
  /** One for each extension. */
  settings: unknown[]
  frozen: boolean
}

/** How the host drives an isolate: it delivers a batch, and the guest runs until it has to wait. */
export type GuestTurn = (messages: ToGuest[]) => FromGuest[]
