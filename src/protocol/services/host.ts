import { call, stream, type Method, type Service } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'
import type { HostName, Part } from '../part.ts'
import type { Finding, NodeFacts } from '../report.ts'

export interface HostStatus {
  /** Grows with each change, since a status may arrive by two ways. */
  revision: number
  /** By part key. */
  findings: Record<string, Finding[]>
  /** By source. */
  facts: Record<string, NodeFacts>
}

export interface StepResult {
  failure?: Finding
  status: HostStatus
}

type HostMethods = {
  describe: Method<void, { pid: number; launchId: string; running: Part[] }, false>
  step: Method<{ step: 'install' | 'apply' | 'remove'; part: Part }, StepResult, false>
  /** The plan no longer wants the step that is under way for this part. The step still answers how it ended. */
  abandon: Method<{ key: string }, void, false>
  /** Drops a part's uninstall steps that are still due, and answers whether there were any. */
  giveUp: Method<{ kind: string; name: string }, boolean, false>
  status: Method<void, HostStatus, true>
  metrics: Method<void, string, false>
  ping: Method<void, void, false>
  /** The process has been given every part that the node had. */
  restored: Method<void, void, false>
}

/** How the agent drives each process of the node, its own included. */
export function hostService(host: HostName): Service<HostMethods> {
  return defineService<HostMethods>('host', host, {
    describe: call(),
    step: call(),
    abandon: call(),
    giveUp: call(),
    status: stream(),
    metrics: call(),
    ping: call(),
    restored: call(),
  })
}
