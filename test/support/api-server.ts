import { spawn } from 'node:child_process'
import { join } from 'node:path'
import { addressOf } from '../../src/kube/api-object.ts'
import { KubeClient } from '../../src/kube/client.ts'
import { temporaryFolder } from './command-line.ts'
import { ServerProcess } from './server-process.ts'
import { unusedPort } from './unused-port.ts'

/** A Kubernetes API in a process of its own, and an administrator's client for it. */
export class ApiServer extends ServerProcess {
  readonly kubeconfig: string
  client: KubeClient

  constructor(folder: string, command: string, args: string[]) {
    super(join(folder, 'kubeconfig'), () => spawn(command, args))
    this.kubeconfig = join(folder, 'kubeconfig')
  }

  async start() {
    await super.start()
    this.client ??= await KubeClient.connect({ file: this.kubeconfig })
    return this
  }

  /** Creates the object, or merges it into the one that is there. */
  async put(object): Promise<any> {
    try {
      return await this.client.patch(addressOf(object), 'merge', object)
    } catch (error) {
      if (error.status !== 404) throw error
      return this.client.create(object)
    }
  }

  async [Symbol.asyncDispose]() {
    await this.client?.close()
    await this.stop()
  }
}

export async function startEmbeddedApi(folder = temporaryFolder()) {
  const script = join(import.meta.dirname, 'embedded-api-process.ts')
  return new ApiServer(folder, process.execPath, [script, folder, String(await unusedPort())]).start()
}
