import type { HostContext } from '../../runtime/host-context.ts'
import { logins } from '../access/logins.ts'

export default async function serveLogins(context: HostContext): Promise<void> {
  await context.use(logins)
}
