import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'

const commandWithinMs = 10 * 60_000

/** podman, or else docker. Both take the same commands. */
export function engineProgram(): string {
  const folders = process.env.PATH?.split(':') ?? []
  const found = ['podman', 'docker'].find((program) => folders.some((folder) => existsSync(join(folder, program))))
  if (!found) throw new Error('neither podman nor docker is installed on the node')
  return found
}

export const engine = (...args: string[]): Promise<string> => engineUntil(undefined, ...args)

/** Nothing passes through a shell. */
export async function engineUntil(signal: AbortSignal | undefined, ...args: string[]): Promise<string> {
  const program = engineProgram()
  try {
    return (await promisify(execFile)(program, args, { timeout: commandWithinMs, signal })).stdout.trim()
  } catch (error) {
    const lastLine = (error as { stderr?: string }).stderr?.trim().split('\n').at(-1) || 'it gave no cause'
    throw new Error(`${program} ${args[0]} failed: ${lastLine.replace(/^Error: /, '').slice(0, 400)}`)
  }
}

export interface ContainerState {
  name: string
  isRunning: boolean
  /** How it ended, once it has. */
  ending: string
  definition: string
  /** What it has written over its image. */
  writtenBytes: number
}

export const ownerKey = 'io.edgewright.app'
export const definitionKey = 'io.edgewright.definition'

export async function containersOf(owner: string): Promise<ContainerState[]> {
  const ids = (await engine('ps', '--all', '--quiet', '--filter', `label=${ownerKey}=${owner}`))
    .split('\n')
    .filter(Boolean)
  if (ids.length === 0) return []
  type Inspected = {
    Name: string
    SizeRw?: number
    State: { Running: boolean; ExitCode: number; OOMKilled: boolean }
    Config: { Labels: Record<string, string> }
  }
  const inspected = JSON.parse(await engine('container', 'inspect', '--size', ...ids)) as Inspected[]
  return inspected.map(({ Name, SizeRw = 0, State, Config }) => ({
    name: Name.replace(/^\//, ''),
    isRunning: State.Running,
    ending: State.OOMKilled ? 'out of memory' : `exit code ${State.ExitCode}`,
    definition: Config.Labels[definitionKey] ?? '',
    writtenBytes: SizeRw,
  }))
}

/** In good order, or by force once `hurry` aborts. */
export async function stopContainer(name: string, hurry?: AbortSignal): Promise<void> {
  await engineUntil(hurry, 'stop', '--time', '10', name).catch((error: unknown) => {
    if (!hurry?.aborted) throw error
    return engine('stop', '--time', '0', name)
  })
}

export async function removeContainer(name: string, hurry?: AbortSignal): Promise<void> {
  await stopContainer(name, hurry).catch(() => undefined)
  await engine('rm', '--force', '--volumes', name)
}
