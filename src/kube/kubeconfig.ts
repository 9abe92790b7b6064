import { registerHooks } from 'node:module'
import type { KubeConfig } from '@kubernetes/client-node'
import { errorMessage, UserError } from '../resources/error-message.ts'

export type KubeconfigSource =
  | { file: string; context?: string }
  | { text: string }
  /** The Pod's service account. */
  | { inCluster: true }

/**
 * The library's config module imports all generated API classes for `makeApiClient`, which we never call.
 * They cost about 50 MB and half a second, so that one import is answered with an empty module.
 */
async function importKubeConfig(): Promise<typeof KubeConfig> {
  const hooks = registerHooks({
    resolve: (specifier, context, next) =>
      specifier === './gen/index.js' && context.parentURL?.endsWith('/client-node/dist/config.js')
        ? { url: 'data:text/javascript,export let createConfiguration, ServerConfiguration', shortCircuit: true }
        : next(specifier, context),
  })
  try {
    return (await import('@kubernetes/client-node/dist/config.js')).KubeConfig
  } finally {
    hooks.deregister()
  }
}

/** `$KUBECONFIG` may name several files, which the library merges only when it reads that variable itself. */
function loadFiles(config: KubeConfig, file: string): void {
  if (file === process.env.KUBECONFIG) config.loadFromDefault(undefined, true)
  else config.loadFromFile(file)
}

export async function loadKubeconfig(source: KubeconfigSource): Promise<KubeConfig> {
  if ('inCluster' in source && !process.env.KUBERNETES_SERVICE_HOST) {
    throw new UserError('this is not a Pod of a cluster; name a kubeconfig with --kubeconfig')
  }
  const config = new (await importKubeConfig())()
  const name = 'file' in source ? `the kubeconfig ${source.file}` : 'the kubeconfig'
  try {
    if ('file' in source) loadFiles(config, source.file)
    else if ('text' in source) config.loadFromString(source.text)
    else config.loadFromCluster()
  } catch (error) {
    // The YAML parser's further lines quote the file, which holds credentials.
    throw new UserError(`cannot read ${name}: ${errorMessage(error).split('\n')[0]}`)
  }
  if ('file' in source && source.context) config.setCurrentContext(source.context)
  if (!config.getCurrentCluster()) {
    throw new UserError(`${name} has no cluster for the context "${config.getCurrentContext() ?? ''}"`)
  }
  return config
}
