import { addAbortListener } from 'node:events'
import { join } from 'node:path'
import type { Part } from '../../protocol/part.ts'
import { type MachineContent, machinePart } from '../../protocol/parts/machine.ts'
import { formatRef } from '../../resources/resource.ts'
import { discardData } from '../../runtime/discard-data.ts'
import { defineDriver, PartError } from '../../runtime/driver.ts'
import { Trash } from '../../storage/trash.ts'
import { CallFailure } from '../isolates/call-failure.ts'
import { isolateRuntime } from '../isolates/isolate-runtime.ts'
import { workloadLogs } from '../logs/workload-logs.ts'
import { MachineDatabase } from '../machines/machine-database.ts'
import { machineExtension } from '../machines/machine-extension.ts'
import { machineRegistry, type RunningMachine } from '../machines/machine-registry.ts'
import { MachineStorage } from '../machines/machine-storage.ts'

interface MachineData {
  storage: MachineStorage
  database: MachineDatabase
}

export default defineDriver(machinePart, async (context) => {
  const [runtime, registry, logs] = await Promise.all([
    context.use(isolateRuntime),
    context.use(machineRegistry),
    context.use(workloadLogs),
  ])
  const data = new Map<string, Map<string, MachineData>>()
  const pathOf = (name: string): string => join('machines', name)
  const folderOf = (name: string): string => join(context.options.dataDir, pathOf(name))
  const trash = new Trash(context.options.dataDir)

  function dataOf(name: string, environment: string): MachineData {
    const own = data.get(name) ?? new Map<string, MachineData>()
    const folder = join(folderOf(name), environment)
    const found = own.get(environment) ?? { storage: new MachineStorage(folder), database: new MachineDatabase(folder) }
    data.set(name, own.set(environment, found))
    return found
  }

  async function load({ name, content }: Part<MachineContent>, environment: string): Promise<RunningMachine> {
    const { code, grants, limits, permissions, blobMb } = content
    const resource = { kind: 'Machine', name }
    const own = dataOf(name, environment)
    for (const store of [own.storage, own.database]) store.limitTo(content.storageMb)
    const background = {
      caller: { name: formatRef(resource), roles: [], permissions },
      dev: environment === 'development',
    }
    const runJob = (job: string): Promise<unknown> => workload.call('cron', job, background)
    const extensions = [
      await machineExtension({
        name,
        environment,
        content,
        ...own,
        registry,
        log: logs.of(resource, environment),
        runJob,
      }),
    ]
    if (code.names.includes('net'))
      extensions.push((await import('../extensions/net.ts')).netExtension(grants.network?.sockets))
    const workload = await runtime.load({
      resource,
      label: environment,
      code: { main: code },
      extensions,
      secrets: Object.values(content.environments[environment]?.secrets ?? {}),
      grants,
      limits,
      lifecycle: { start: 'start', stop: 'stop', background },
    })
    return { workload, storage: own.storage, blobMb }
  }

  const retire = (versions: Iterable<RunningMachine>): Promise<unknown> =>
    Promise.all(Array.from(versions, ({ workload }) => workload.close()))

  function terminate(versions: Iterable<RunningMachine>): void {
    for (const { workload } of versions) workload.terminate()
  }

  async function stop(name: string, abandoned = new AbortController().signal): Promise<void> {
    const versions = [...registry.set(name, undefined)]
    using _cut = addAbortListener(abandoned, () => terminate(versions))
    await retire(versions)
    for (const each of data.get(name)?.values() ?? []) for (const store of [each.storage, each.database]) store.close()
    data.delete(name)
  }

  context.onClose(() => Promise.all(Array.from(data.keys(), (name) => stop(name))))
  return {
    async apply(part, abandoned) {
      await trash.returnTo(pathOf(part.name), part.content.uid)
      const environments = new Map<string, RunningMachine>()
      registry.starting.set(part.name, environments)
      using _cut = addAbortListener(abandoned, () => terminate(environments.values()))
      try {
        for (const environment of Object.keys(part.content.environments)) {
          const running = await load(part, environment)
          environments.set(environment, running)
          abandoned.throwIfAborted()
          await running.workload.start().catch((error: unknown) => {
            throw error instanceof CallFailure
              ? new PartError('BootstrapFailed', `spec.source: ${environment} did not start: ${error.describe()}`)
              : error
          })
        }
        abandoned.throwIfAborted()
      } catch (error) {
        await retire(environments.values())
        throw error
      } finally {
        registry.starting.delete(part.name)
      }
      void retire(registry.set(part.name, { uid: part.content.uid, environments }))
    },
    async remove({ name, content }, abandoned) {
      await stop(name, abandoned)
      runtime.forget({ kind: 'Machine', name })
      if (content.deletionPolicy === 'Delete')
        await discardData(context, { kind: 'Machine', name, uid: content.uid }, [pathOf(name)])
    },
  }
})
