import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { Option, type Command } from 'commander'
import type { KubeClient } from '../kube/client.ts'
import { UserError } from '../resources/error-message.ts'

export const defaultDataDir = '.edgewright'

export interface ApiOptions {
  kubeconfig?: string
  context?: string
  dataDir?: string
  namespace?: string
}

export interface Endpoints {
  api?: string
  hub?: string
  http?: string
  https?: string
  adminToken?: string
}

export function withApiOptions(command: Command): Command {
  return command
    .addOption(new Option('--kubeconfig <file>', 'use the API that this kubeconfig names').conflicts('dataDir'))
    .option('--context <name>', 'context of the kubeconfig (default: its current one)')
    .option('--data-dir <folder>', `use the API of the "up" that keeps its data here (default: ${defaultDataDir})`)
    .option('-n, --namespace <name>', "the site (default: the context's namespace, or default)")
}

/** A flag, else the `up` of this folder, else `$KUBECONFIG`. Never ~/.kube/config unasked: it may name a real plant. */
export function kubeconfigPath({ kubeconfig, dataDir }: ApiOptions): string {
  if (kubeconfig) return kubeconfig
  const written = join(dataDir ?? defaultDataDir, 'kubeconfig')
  if (existsSync(written)) return written
  if (dataDir) throw new UserError(`there is no ${written}; start "edgewright up --data-dir ${dataDir}" first`)
  if (process.env.KUBECONFIG) return process.env.KUBECONFIG
  throw new UserError('no API was found; start "edgewright up" in this folder, or give --data-dir or --kubeconfig')
}

/** Use it with `await using`, so that the connections end with the command. */
export async function connectApi(
  options: ApiOptions,
): Promise<{ client: KubeClient; namespace: string } & AsyncDisposable> {
  const file = kubeconfigPath(options)
  const { KubeClient } = await import('../kube/client.ts')
  const client = await KubeClient.connect({ file, context: options.context })
  return { client, namespace: options.namespace ?? client.namespace, [Symbol.asyncDispose]: () => client.close() }
}
