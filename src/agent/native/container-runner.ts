import { hash } from 'node:crypto'
import { existsSync, lstatSync, realpathSync, statfsSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { availableParallelism, totalmem, userInfo } from 'node:os'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { nodeVariableValues, withVariables } from '../../bundles/placeholders.ts'
import { pause } from '../../pacing/backoff.ts'
import type { Container, ContainerProgram } from '../../protocol/parts/native-app.ts'
import type { Finding } from '../../protocol/report.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { isWithin } from '../../resources/reading/file-access.ts'
import { formatBytes } from '../../resources/reading/limits.ts'
import { PartError } from '../../runtime/driver.ts'
import type { NodeOptions } from '../../runtime/host-context.ts'
import { writeFileAtomically } from '../../storage/atomic-file.ts'
import {
  containersOf,
  type ContainerState,
  definitionKey,
  engine,
  ownerKey,
  removeContainer,
  engineProgram,
  engineUntil,
  stopContainer,
} from './container-engine.ts'
import type { NativeApp, NativeRunner } from './native-runner.ts'
import { appUser, makeOwnFolder } from './unprivileged.ts'

type App = NativeApp<ContainerProgram>

const containerUser = 20_001
const lookEveryMs = 3000
const firstMomentsMs = 500
const mebibyte = 2 ** 20

const ownerOf = ({ name, folder }: Pick<App, 'name' | 'folder'>): string =>
  `edgewright-${name}-${hash('sha256', folder).slice(0, 8)}`

function needsOf({ containers, storageBytes }: ContainerProgram): {
  cpus: number
  memoryMb: number
  storageMb: number
} {
  const sum = (part: (container: Container) => number): number =>
    containers.reduce((total, container) => total + part(container), 0)
  return {
    cpus: sum(({ cpus }) => cpus),
    memoryMb: sum(({ memoryBytes }) => memoryBytes) / mebibyte,
    storageMb: storageBytes / mebibyte,
  }
}

async function bytesUnder(folder: string): Promise<number> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true }).catch(() => [])
  return entries.reduce(
    (sum, { parentPath, name }) => sum + (lstatSync(join(parentPath, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  )
}

/** An agent that is not root can neither hand files to another user nor take them back, so containers run as it. */
function userFlags(): string[] {
  if (appUser) return [`--user=${containerUser}:${containerUser}`]
  const { uid, gid } = userInfo()
  return [`--user=${uid}:${gid}`, ...(engineProgram() === 'podman' ? ['--userns=keep-id'] : [])]
}

/** `admitted` holds what each App that was let in has asked for. */
export function containerRunner(
  options: NodeOptions,
  admitted: Map<string, ContainerProgram>,
): NativeRunner<ContainerProgram> {
  const filled = ({ content: { program } }: App): Container[] =>
    withVariables(program.containers, { ...program.variables, ...nodeVariableValues(options.name) })

  /** Links are followed first, so that none leads from an allowed folder to another. */
  function hostPath({ content }: App, path: string): string {
    const real = existsSync(path) ? realpathSync(path) : undefined
    if (
      real &&
      !/[:,]/.test(real) &&
      content.program.node.allowedHostPaths?.some(
        (allowed) => existsSync(allowed) && isWithin(realpathSync(allowed), real),
      )
    )
      return real
    throw new PartError('DoesNotFit', `${path} is not on the node, or not under the EdgeNode's apps.allowedHostPaths`)
  }

  function admit(app: App): void {
    const { program } = app.content
    const { blocks, bsize } = statfsSync(options.dataDir)
    const {
      cpus: cores = availableParallelism(),
      memoryMb = Math.floor((totalmem() * 0.75) / mebibyte),
      storageMb = Math.floor((blocks * bsize * 0.75) / mebibyte),
    } = program.node
    const others = [...admitted].filter(([name]) => name !== app.name).map(([, each]) => needsOf(each))
    for (const [key, capacity, unit] of [
      ['cpus', cores, 'cores'],
      ['memoryMb', memoryMb, 'MiB of memory'],
      ['storageMb', storageMb, 'MiB of storage'],
    ] as const) {
      const [needed, taken] = [needsOf(program)[key], others.reduce((sum, each) => sum + each[key], 0)]
      if (needed + taken > capacity + 1e-9)
        throw new PartError(
          'DoesNotFit',
          `it needs ${needed} ${unit}; the node has ${capacity}, of which other Apps take ${taken}`,
        )
    }
    for (const { onHost } of filled(app).flatMap(({ mappedFiles }) => mappedFiles)) if (onHost) hostPath(app, onHost)
    admitted.set(app.name, program)
  }

  function runArguments(app: App, container: Container): string[] {
    const { name, image, commandLine, mappedFiles, ports, labels, cpus: cores, memoryBytes } = container
    const owner = ownerOf(app)
    const mounts = mappedFiles.map(({ onHost, volume = '', inContainer }) => {
      if (onHost) return `--volume=${hostPath(app, onHost)}:${inContainer}`
      makeOwnFolder(join(app.folder, 'volumes', volume), containerUser)
      return `--volume=${join(app.folder, 'volumes', volume)}:${inContainer}`
    })
    const published = ports.map(
      ({ hostIp, hostPort, containerPort, protocol }) =>
        `--publish=${hostIp.includes(':') ? `[${hostIp}]` : hostIp || '127.0.0.1'}:${hostPort}:${containerPort}/${protocol}`,
    )
    return [
      ...Object.entries({
        ...labels,
        [ownerKey]: owner,
        [definitionKey]: contentHash([container, app.content.installId]),
      }).map(([key, value]) => `--label=${key}=${value}`),
      `--name=${owner}-${name}`,
      `--hostname=${name}`,
      `--network=${owner}`,
      `--network-alias=${name}`,
      `--env-file=${join(app.folder, `${name}.env`)}`,
      ...userFlags(),
      '--cap-drop=all',
      '--security-opt=no-new-privileges',
      '--log-opt=max-size=1m',
      `--cpus=${cores}`,
      `--memory=${memoryBytes}`,
      `--memory-swap=${memoryBytes}`,
      ...mounts,
      ...published,
      image,
      ...commandLine,
    ]
  }

  /** Brings the containers to their definition, in order. Answers those that had ended. */
  async function converge(app: App, found: readonly ContainerState[], abandoned?: AbortSignal): Promise<string[]> {
    const ended: string[] = []
    for (const container of filled(app)) {
      const name = `${ownerOf(app)}-${container.name}`
      const state = found.find((each) => each.name === name)
      const isCurrent = state?.definition === contentHash([container, app.content.installId])
      if (isCurrent && state.isRunning) continue
      if (isCurrent) ended.push(`the container ${container.name} ended (${state.ending})`)
      if (state) await removeContainer(name, abandoned)
      const environment = {
        ...container.environment,
        ...(container.propertiesDesired !== undefined && {
          PROPERTIES_DESIRED: JSON.stringify(container.propertiesDesired),
        }),
      }
      // In a file, so that no secret stands on a command line.
      await writeFileAtomically(
        join(app.folder, `${container.name}.env`),
        Object.entries(environment)
          .map(([key, value]) => `${key}=${value}\n`)
          .join(''),
      )
      await engineUntil(abandoned, 'run', '--detach', ...runArguments(app, container))
    }
    return ended
  }

  async function stopAll(found: readonly ContainerState[], hurry?: AbortSignal): Promise<void> {
    for (const { name, isRunning } of found) if (isRunning) await stopContainer(name, hurry)
  }

  async function removeAll(owner: string, hurry?: AbortSignal): Promise<void> {
    for (const { name } of await containersOf(owner)) await removeContainer(name, hurry)
  }

  async function inspect(app: App): Promise<Finding[]> {
    const found = await containersOf(ownerOf(app))
    const { storageBytes } = app.content.program
    if (
      found.reduce((sum, { writtenBytes }) => sum + writtenBytes, await bytesUnder(join(app.folder, 'volumes'))) >
      storageBytes
    ) {
      await stopAll(found)
      return [
        {
          severity: 'error',
          reason: 'StorageExceeded',
          message: `the containers use more than their ${formatBytes(storageBytes)} and were stopped; free some, or raise storageLimit`,
        },
      ]
    }
    return (await converge(app, found)).map((ending) => ({
      severity: 'error',
      reason: 'ProcessFailing',
      message: `${ending}, and is started again`,
    }))
  }

  return {
    async check(app, _before, abandoned) {
      const before = admitted.get(app.name)
      admit(app)
      try {
        for (const { image } of filled(app))
          await engine('image', 'inspect', image).catch(() => engineUntil(abandoned, 'pull', '--quiet', image))
      } catch (error) {
        if (before) admitted.set(app.name, before)
        else admitted.delete(app.name)
        throw error
      }
    },
    logs: (app, { tail, follow }) =>
      filled(app).map(({ name }) => ({
        label: name,
        command: [
          engineProgram(),
          ['logs', '--timestamps', `--tail=${tail}`, `--follow=${follow}`, `${ownerOf(app)}-${name}`],
        ],
        parse(line) {
          const timestamp = Date.parse(line.slice(0, line.indexOf(' ')))
          return timestamp
            ? { timestamp, text: line.slice(line.indexOf(' ') + 1) }
            : { timestamp: Date.now(), text: line }
        },
      })),
    async start(app, abandoned) {
      const owner = ownerOf(app)
      admit(app)
      await engine('network', 'inspect', owner).catch(() => engine('network', 'create', owner))
      const found = await containersOf(owner)
      for (const { name } of found)
        if (!filled(app).some((each) => name === `${owner}-${each.name}`)) await removeContainer(name, abandoned)
      try {
        await converge(app, found, abandoned)
        await delay(firstMomentsMs)
        const ended = (await containersOf(owner)).find(({ isRunning }) => !isRunning)
        if (ended)
          throw new Error(`the container ${ended.name.slice(owner.length + 1)} does not stay up (${ended.ending})`)
      } catch (error) {
        // Stopped and not removed, so that their logs can be read.
        await stopAll(await containersOf(owner), abandoned)
        throw error
      }
      const stopping = new AbortController()
      const watch = async (): Promise<void> => {
        for (
          await pause(lookEveryMs, stopping.signal);
          !stopping.signal.aborted;
          await pause(lookEveryMs, stopping.signal)
        ) {
          app.onFindings(
            await inspect(app).catch((error: unknown): Finding[] => [
              { severity: 'error', reason: 'ProcessFailing', message: errorMessage(error) },
            ]),
          )
        }
      }
      const watching = watch()
      return async (hurry) => {
        stopping.abort()
        await watching
        await removeAll(owner, hurry)
      }
    },
    async clean(app, abandoned) {
      await removeAll(ownerOf(app), abandoned)
      await engine('network', 'rm', ownerOf(app)).catch(() => undefined)
    },
  }
}
