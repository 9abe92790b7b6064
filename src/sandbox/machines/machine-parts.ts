import type { MachineContent } from '../../protocol/parts/machine.ts'
import type { WorkloadLog } from '../logs/workload-logs.ts'
import type { MachineDatabase } from './machine-database.ts'
import type { MachineRegistry } from './machine-registry.ts'
import type { MachineStorage } from './machine-storage.ts'

export interface MachineParts {
  name: string
  environment: string
  content: MachineContent
  storage: MachineStorage
  database: MachineDatabase
  registry: MachineRegistry
  log: WorkloadLog
  runJob: (name: string) => Promise<unknown>
}
