import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { ApiServer } from './api-server.ts'
import { repository, temporaryFolder } from './command-line.ts'
import { kubectlFor } from './kubectl.ts'
import { unusedPort } from './unused-port.ts'
import { waitFor } from './wait.ts'

const toolFolders = ['cluster/bin', 'bin'].map((folder) => join(homedir(), '.cache/edgewright', folder))

/**
 * Flags for an operator on a cluster. Right after it has taken the lease, it and the API server have about a second of
 * computing to do. On a starved machine that outlasts the default lease, and the operator then stops as it should.
 */
export const longLease = ['--lease-duration', '45s']

export function toolPath(name: string) {
  const path = toolFolders.map((folder) => join(folder, name)).find(existsSync)
  if (!path) throw new Error(`${name} is missing; install it with .ci/install-peers`)
  return path
}

export async function helm(...args: string[]) {
  const home = temporaryFolder()
  const env = { ...process.env, HELM_CACHE_HOME: home, HELM_CONFIG_HOME: home, KUBECACHEDIR: home }
  return (await promisify(execFile)(toolPath('helm'), args, { env, cwd: repository })).stdout
}

/** A real etcd, kube-apiserver and kube-controller-manager on loopback. There is no kubelet, so no Pod runs. */
export class Cluster extends ApiServer {
  /** Answers what it printed, and throws if it fails. */
  async kubectl(...args: string[]) {
    const { code, stdout, output } = await kubectlFor(this.kubeconfig)(args)
    if (code !== 0) throw new Error(`kubectl ${args.join(' ')}: ${output}`)
    return stdout
  }

  /** One list, where `kubectl wait` would take the definitions one by one. */
  async established() {
    const isEstablished = ({ status }) =>
      status?.conditions?.some((each) => each.type === 'Established' && each.status === 'True')
    const allAre = async () => {
      const { items } = await this.client.request<any>({
        path: '/apis/apiextensions.k8s.io/v1/customresourcedefinitions',
      })
      return items.length > 0 && items.every(isEstablished)
    }
    await waitFor(allAre, () => 'every CustomResourceDefinition to be established')
  }

  /** A kubeconfig with the rights of a ServiceAccount and no others. */
  async kubeconfigOf(namespace: string, account: string) {
    const config = JSON.parse(await this.kubectl('config', 'view', '--raw', '-o', 'json'))
    config.users[0].user = { token: (await this.kubectl('create', 'token', account, '-n', namespace)).trim() }
    config.contexts[0].context.namespace = namespace
    return join(temporaryFolder({ kubeconfig: JSON.stringify(config) }), 'kubeconfig')
  }
}

/** `install` is a kustomization of this repository. */
export async function startCluster(install: 'crds' | 'manifests' | 'nothing' = 'crds') {
  const binaries = dirname(toolPath('kube-controller-manager'))
  const folder = temporaryFolder()
  const ports = await Promise.all([unusedPort(), unusedPort(), unusedPort()])
  const args = [binaries, folder, ...ports.map(String)]
  const cluster = await new Cluster(folder, join(repository, 'test/cluster/tools/start'), args).start()
  try {
    if (install === 'nothing') return cluster
    await cluster.kubectl('apply', '-k', join(repository, install))
    await cluster.established()
    return cluster
  } catch (error) {
    await cluster.stop()
    throw error
  }
}
