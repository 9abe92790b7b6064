import { userPart } from '../../protocol/parts/user.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { logins } from '../access/logins.ts'

export default defineDriver(userPart, async (context) => {
  const sources = await context.use(logins)
  return {
    apply: ({ name, content }) => sources.setUser(name, content),
    remove: ({ name }) => sources.setUser(name, undefined),
  }
})
