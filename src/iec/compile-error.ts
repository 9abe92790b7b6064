import type { Position } from '../resources/diagnostic.ts'

/** A mistake in Structured Text, at its line and column. */
export class CompileError extends Error {
  readonly position: Position

  constructor({ line, column }: Position, message: string) {
    super(message)
    this.position = { line, column }
  }
}

export function fail(at: Position, message: string): never {
  throw new CompileError(at, message)
}
