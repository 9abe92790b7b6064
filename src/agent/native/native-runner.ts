import type { NativeAppContent } from '../../protocol/parts/native-app.ts'
import type { Finding } from '../../protocol/report.ts'
import type { LogRange, LogSource } from './native-logs.ts'

export interface NativeApp<Program> {
  name: string
  /** The App's own folder, which is removed with it. */
  folder: string
  /** Its unpacked bundle. */
  files: string
  content: NativeAppContent<Program>
  onFindings(findings: Finding[]): void
}

/** Stops an App in good order, or by force once `hurry` aborts. */
export type Stop = (hurry?: AbortSignal) => Promise<void>

/** Runs one kind of bundle on the host. Whatever may take long ends early once `abandoned` aborts. */
export interface NativeRunner<Program> {
  /** Throws if this version may not replace `before`, or cannot run here. It changes nothing that runs. */
  check(app: NativeApp<Program>, before: Program | undefined, abandoned: AbortSignal): void | Promise<void>
  /** Runs between the stop of `before` and the start of this version. */
  migrate?(app: NativeApp<Program>, before: Program, abandoned: AbortSignal): Promise<void>
  /** Undoes a migration from `active` that did not lead to a start, and makes any other final. */
  settle?(app: NativeApp<Program>, active: Program): Promise<void>
  /** Adopts what already runs as declared. Answers how to stop it. If it throws, nothing of it runs. */
  start(app: NativeApp<Program>, abandoned?: AbortSignal): Promise<Stop>
  logs(app: NativeApp<Program>, range: LogRange): LogSource[]
  /** Removes all that lies outside the App's folder, also what an earlier agent left running. */
  clean(app: Pick<NativeApp<Program>, 'name' | 'folder'>, abandoned: AbortSignal): Promise<void>
}
