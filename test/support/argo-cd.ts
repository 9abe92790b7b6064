import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { type Cluster, toolPath } from './cluster.ts'
import { temporaryFolder } from './command-line.ts'
import { kubectlFor } from './kubectl.ts'
import { unusedPort } from './unused-port.ts'
import { waitFor } from './wait.ts'

const namespace = 'argocd'
const apiVersion = 'argoproj.io/v1alpha1'
const labels = { 'app.kubernetes.io/part-of': 'argocd' }

function crdOf(kind: string) {
  const plural = `${kind.toLowerCase()}s`
  const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } }
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.argoproj.io` },
    spec: {
      group: 'argoproj.io',
      scope: 'Namespaced',
      names: { kind, plural },
      versions: [{ name: 'v1alpha1', served: true, storage: true, schema }],
    },
  }
}

const listens = (port: number) =>
  new Promise<boolean>((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy()))).on('error', () =>
      resolve(false),
    )
  })

/** Argo CD's application controller, its repository server and Redis, as processes beside a cluster. */
export class ArgoCd {
  /** All that they have printed. */
  output = ''
  readonly #cluster: Cluster
  readonly #processes: ChildProcess[] = []

  constructor(cluster: Cluster) {
    this.#cluster = cluster
  }

  /** What Argo CD's own manifests would create. */
  async install() {
    await this.#apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: namespace } })
    await this.#apply(crdOf('Application'), crdOf('AppProject'))
    await this.#cluster.established()
    const anywhere = { sourceRepos: ['*'], destinations: [{ server: '*', namespace: '*' }] }
    const stringData = { 'server.secretkey': 'only for this test' }
    await this.#apply(
      { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'argocd-cm', namespace, labels } },
      { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'argocd-secret', namespace, labels }, stringData },
      { apiVersion, kind: 'AppProject', metadata: { name: 'default', namespace }, spec: anywhere },
    )
  }

  async start() {
    const [redis, repo, repoMetrics, metrics] = await Promise.all(Array.from({ length: 4 }, () => unusedPort()))
    const scratch = temporaryFolder()
    const run = (tool: string, args: string, role?: string) => {
      const env = {
        PATH: process.env.PATH,
        HOME: scratch,
        TMPDIR: scratch,
        KUBECONFIG: this.#cluster.kubeconfig,
        ARGOCD_BINARY_NAME: role,
        ARGOCD_FAKE_IN_CLUSTER: 'true',
        ARGOCD_GPG_ENABLED: 'false',
        ARGOCD_PLUGINSOCKFILEPATH: scratch,
        ARGOCD_SSH_DATA_PATH: scratch,
        ARGOCD_TLS_DATA_PATH: scratch,
      }
      const child = spawn(toolPath(tool), args.split(' '), { env, cwd: scratch })
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (this.output += text))
      this.#processes.push(child)
    }
    const listening = (port: number) =>
      waitFor(
        () => listens(port),
        () => `Argo CD:\n${this.output}`,
      )
    run('redis-server', `--bind 127.0.0.1 --port ${redis} --appendonly no`)
    await listening(redis)
    const cache = `--redis 127.0.0.1:${redis}`
    const addresses = `--address 127.0.0.1 --port ${repo} --metrics-address 127.0.0.1 --metrics-port ${repoMetrics}`
    run('argocd', `${cache} ${addresses}`, 'argocd-repo-server')
    await listening(repo)
    const peers = `--namespace ${namespace} ${cache} --repo-server 127.0.0.1:${repo} --metrics-port ${metrics}`
    run('argocd', `${peers} --self-heal-timeout-seconds 1`, 'argocd-application-controller')
    await listening(metrics)
  }

  /** An Application that syncs, prunes and heals by itself. */
  follow(repoURL: string, site: string) {
    const spec = {
      project: 'default',
      source: { repoURL, path: '.', targetRevision: 'main' },
      destination: { name: 'in-cluster', namespace: site },
      syncPolicy: { automated: { prune: true, selfHeal: true } },
    }
    return this.#apply({ apiVersion, kind: 'Application', metadata: { name: 'plant', namespace }, spec })
  }

  /** What a webhook from the Git server does. */
  refresh() {
    const annotation = 'argocd.argoproj.io/refresh=normal'
    return this.#cluster.kubectl('annotate', '--overwrite', 'application/plant', '-n', namespace, annotation)
  }

  async status() {
    const path = `/apis/${apiVersion}/namespaces/${namespace}/applications/plant`
    return (await this.#cluster.client.request<any>({ path })).status
  }

  async stop() {
    const running = this.#processes.filter(({ exitCode, signalCode }) => exitCode === null && signalCode === null)
    for (const child of running) child.kill('SIGKILL')
    await Promise.all(running.map((child) => once(child, 'exit')))
  }

  async #apply(...items: object[]) {
    const input = JSON.stringify({ apiVersion: 'v1', kind: 'List', items })
    const { code, output } = await kubectlFor(this.#cluster.kubeconfig)(['apply', '-f', '-'], { input })
    if (code !== 0) throw new Error(output)
  }
}
