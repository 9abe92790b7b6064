import { restDataPart } from '../../protocol/parts/rest-data.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { restInterface } from '../rest/rest-interface.ts'

export default defineDriver(restDataPart, async (context) => {
  const rest = await context.use(restInterface)
  return {
    apply: ({ content }) => void (rest.anonymousAccess = content.anonymousAccess),
    remove: () => void (rest.anonymousAccess = 'None'),
  }
})
