import type { AppEnvironment, AppViews, Deployment } from '../../protocol/parts/app.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { Workload } from '../isolates/workload.ts'
import { PointSource } from './point-source.ts'
import { RunningHook } from './running-hook.ts'

export interface RunningDeployment {
  deployment: Deployment
  folder: string
  renderer?: Workload
}

export interface RunningApp {
  name: string
  environments: Partial<Record<AppEnvironment, RunningDeployment>>
  /** The files of the versions that are kept, so that a page that is still open can load the rest of itself. */
  versions: Map<string, { folder: string; views?: AppViews }>
  hooks: RunningHook[]
  /** What its hooks can choose from. */
  points?: PointSource
}

/** The Apps of this node's sandbox, by name. */
export const appRegistry: Feature<Map<string, RunningApp>> = () => new Map()
