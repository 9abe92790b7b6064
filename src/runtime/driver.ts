import type { Part, PartType } from '../protocol/part.ts'
import type { Finding } from '../protocol/report.ts'
import type { HostContext } from './host-context.ts'

/**
 * Runs the parts of one kind. Calls for one part never overlap. A call that throws is tried again with back-off, or,
 * for a permanent `PartError`, when the plan next changes.
 */
export interface Driver<Content> {
  /**
   * Makes this version run, in place of any other. Resolves once it really runs; if it throws, the version before
   * must still run. After a restart of the process it is called again, with the last good version if the wanted one fails.
   * `abandoned` aborts once the plan no longer wants this version; the driver must then end within a few seconds.
   */
  apply(part: Part<Content>, abandoned: AbortSignal): void | Promise<void>
  /** Prepares this version without activating it. It may be repeated, also after `apply`, so it records what it did. */
  install?(part: Part<Content>, abandoned: AbortSignal): void | Promise<void>
  /**
   * The part has left the plan. Called also where this process never applied it; never called at shutdown.
   * If it throws, the part must serve no longer. `abandoned` aborts if the part is declared again.
   */
  remove(part: Part<Content>, abandoned: AbortSignal): void | Promise<void>
  /** Drops the uninstall steps that are still due. Answers whether there were any. */
  giveUp?(name: string): Promise<boolean>
}

export interface DriverContext extends HostContext {
  /** Replaces what is wrong with a running part, such as a lost link. An empty list clears it. */
  setFindings(partName: string, findings: Finding[]): void
}

export interface DriverDefinition<Content = unknown> {
  part: PartType<Content>
  /** Called once, when the first part of its kind arrives. */
  start(context: DriverContext): Driver<Content> | Promise<Driver<Content>>
}

export function defineDriver<Content>(
  part: PartType<Content>,
  start: DriverDefinition<Content>['start'],
): DriverDefinition<Content> {
  return { part, start }
}

/** Why a driver could not do what it was asked. */
export class PartError extends Error {
  readonly finding: Finding

  constructor(reason: Finding['reason'], message: string, options: Pick<Finding, 'permanent' | 'resource'> = {}) {
    super(message)
    this.finding = { severity: 'error', reason, message, ...options }
  }
}
