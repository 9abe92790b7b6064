// The embedded API as a process of its own, so that a test can kill it apart from the operator. Arguments: DATA PORT.
import { once } from 'node:events'
import { createServer } from 'node:https'
import { join } from 'node:path'
import { kubeconfigOf, loadCredentials } from '../../src/apiserver/credentials.ts'
import { openEmbeddedApi } from '../../src/apiserver/embedded-api.ts'
import { writeFileAtomically } from '../../src/storage/atomic-file.ts'

const [folder, port] = process.argv.slice(2)
const credentials = await loadCredentials(folder)
const api = await openEmbeddedApi(folder, credentials.adminToken)
await once(createServer(credentials.server, api.handle).listen(Number(port), '127.0.0.1'), 'listening')
await writeFileAtomically(join(folder, 'kubeconfig'), kubeconfigOf(`https://127.0.0.1:${port}`, credentials))
