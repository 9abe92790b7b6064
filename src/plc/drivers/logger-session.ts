import { loggerSessionPart } from '../../protocol/parts/logger-session.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { dataLogger } from '../logger/data-logger.ts'

export default defineDriver(loggerSessionPart, async (context) => {
  const logger = await context.use(dataLogger)
  logger.onFindings = (part, findings) => context.setFindings(part, findings)
  return {
    apply: ({ name, content }) => logger.apply(name, content),
    remove: ({ name }) => logger.remove(name),
  }
})
