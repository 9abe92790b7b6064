import { notificationArchivePart } from '../../protocol/parts/notification-archive.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { archives } from '../notifications/archives.ts'

export default defineDriver(notificationArchivePart, async (context) => {
  const all = await context.use(archives)
  return {
    async apply({ name, content }) {
      const archive = await all.declare(name, content)
      archive.onFindings = (findings) => context.setFindings(name, findings)
      archive.flush()
    },
    remove: ({ name }) => all.withdraw(name),
  }
})
