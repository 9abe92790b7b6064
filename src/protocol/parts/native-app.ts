import type { Specs } from '../../resources/generated/kinds.ts'
import { definePart } from '../part.ts'
import type { Deployment } from './app.ts'

export interface PlcnextProgram {
  format: 'plcnext'
  identifier: string
  /** The numbers of its version. */
  numbers: number[]
  tools: string[]
  libraries: string[]
  /** In the order in which they start. */
  daemons: { path: string; args: string[] }[]
  storage: { persistent?: string[]; temporary?: string[] }
  update?: { keepPersistent: boolean; keepTemporary: boolean; script?: string }
}

export interface ContainerPort {
  hostIp: string
  hostPort: string
  containerPort: string
  protocol: 'tcp' | 'udp'
  /** The only one that the firewall lets it in on. */
  interface?: string
}

/** Its texts may still hold `${NAME}`. */
export interface Container {
  name: string
  image: string
  commandLine: string[]
  mappedFiles: { onHost?: string; volume?: string; inContainer: string }[]
  ports: ContainerPort[]
  environment: Record<string, string>
  labels: Record<string, string>
  propertiesDesired?: unknown
  cpus: number
  memoryBytes: number
}

export interface ContainerProgram {
  format: 'containers'
  /** In the order in which they start. */
  containers: Container[]
  variables: Record<string, string>
  storageBytes: number
  node: Pick<NonNullable<Specs['EdgeNode']['apps']>, 'allowedHostPaths' | 'cpus' | 'memoryMb' | 'storageMb'>
}

export interface NativeAppContent<Program = PlcnextProgram | ContainerProgram> extends Pick<
  Deployment,
  'version' | 'blob' | 'installId'
> {
  program: Program
}

/** An App that runs on the host. The agent supervises it, so a restart of the sandbox does not touch it. */
export const nativeAppPart = definePart<NativeAppContent>('native-app', { host: 'agent', installs: true })
