import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { errorCode } from '../../resources/error-message.ts'

const commandWithinMs = 10 * 60_000

/** podman, or else docker. Both take the same commands, and nothing passes through a shell. */
export async function engine(...args: string[]): Promise<string> {
  for (const program of ['podman', 'docker']) {
    try {
      return (await promisify(execFile)(program, args, { timeout: commandWithinMs })).stdout.trim()
    } catch (error) {
      if (errorCode(error) === 'ENOENT') continue
      const cause = String((error as { stderr?: string }).stderr)
        .trim()
        .split('\n')
        .at(-1)
        ?.replace(/^Error: /, '')
        .slice(0, 400)
      throw new Error(`${program} ${args[0]} failed: ${cause}`)
    }
  }
  throw new Error('neither podman nor docker is installed on the node')
}

export interface ContainerState {
  name: string
  isRunning: boolean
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
    State: { Running: boolean }
    Config: { Labels: Record<string, string> }
  }
  const inspected = JSON.parse(await engine('container', 'inspect', '--size', ...ids)) as Inspected[]
  return inspected.map(({ Name, SizeRw = 0, State, Config }) => ({
    name: Name.replace(/^\//, ''),
    isRunning: State.Running,
    definition: Config.Labels[definitionKey] ?? '',
    writtenBytes: SizeRw,
  }))
}

export async function removeContainer(name: string): Promise<void> {
  await engine('stop', '--time', '10', name).catch(() => undefined)
  await engine('rm', '--force', '--volumes', name)
}
