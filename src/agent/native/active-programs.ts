import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import type { ContainerProgram, NativeAppContent } from '../../protocol/parts/native-app.ts'
import type { NodeOptions } from '../../runtime/host-context.ts'
import { versionedFile, type VersionedFile } from '../../storage/versioned-file.ts'

type Program = NativeAppContent['program']

export const nativeRoot = ({ dataDir }: NodeOptions): string => join(dataDir, 'native')
export const nativeFolder = (options: NodeOptions, app = ''): string => join(nativeRoot(options), 'apps', app)

/** The program of an App that last started, which the next version is an update of. */
export const activeFile = (options: NodeOptions, app: string): VersionedFile<Program> =>
  versionedFile(join(nativeFolder(options, app), 'active.json'))

export function activeProgram(options: NodeOptions, app: string): Promise<Program | undefined> {
  return activeFile(options, app)
    .read()
    .catch((error: unknown) => (error instanceof SyntaxError ? undefined : Promise.reject(error as Error)))
}

/** By App. After a crash of the agent these still run, before any driver has started. */
export async function activeContainers(options: NodeOptions): Promise<Map<string, ContainerProgram>> {
  const found = new Map<string, ContainerProgram>()
  for (const app of existsSync(nativeFolder(options)) ? readdirSync(nativeFolder(options)) : []) {
    const program = await activeProgram(options, app)
    if (program?.format === 'containers') found.set(app, program)
  }
  return found
}
