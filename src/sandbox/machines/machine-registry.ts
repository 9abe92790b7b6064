import type { Feature } from '../../runtime/host-context.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { encodeReply, type GuestReply, type Reply } from '../bodies/reply.ts'
import type { MachineRequest } from '../guest/machine/routes.ts'
import { Call, type CallOptions } from '../isolates/call.ts'
import { Workload } from '../isolates/workload.ts'
import { MachineStorage } from './machine-storage.ts'

/** One environment of one version of a Machine. */
export interface RunningMachine {
  workload: Workload
  storage: MachineStorage
  blobMb: number
}

/** The Machines of this node, by name or uid. */
export class MachineRegistry {
  /** Versions whose `bootstrap` still runs, and may fetch their own routes. */
  readonly starting = new Map<string, Map<string, RunningMachine>>()
  readonly #byName = new Map<string, { uid?: string; environments: Map<string, RunningMachine> }>()

  /** Answers the environments that it replaces. */
  set(
    name: string,
    version: { uid?: string; environments: Map<string, RunningMachine> } | undefined,
  ): RunningMachine[] {
    const before = this.#byName.get(name)
    if (version) this.#byName.set(name, version)
    else this.#byName.delete(name)
    return [...(before?.environments.values() ?? [])]
  }

  find(ref = '', environment = ''): RunningMachine {
    const machine = this.#byName.get(ref) ?? this.#byName.values().find(({ uid }) => uid === ref)
    const running = machine?.environments.get(environment)
    if (!running) throw new HttpError(404, 'this node has no such Machine, or the Machine no such environment')
    return running
  }

  self(name: string, environment: string, call: Call): RunningMachine {
    return (call.blobs ? undefined : this.starting.get(name)?.get(environment)) ?? this.find(name, environment)
  }
}

export const machineRegistry: Feature<MachineRegistry> = () => new MachineRegistry()

export async function callMachine(
  { workload, storage }: RunningMachine,
  request: MachineRequest,
  options: CallOptions,
): Promise<Reply> {
  return encodeReply((await workload.call('request', JSON.stringify(request), options)) as GuestReply, storage.blobs)
}
