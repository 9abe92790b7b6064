import { plcSettingsPart } from '../../protocol/parts/plc-settings.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { plc } from '../plc.ts'

export default defineDriver(plcSettingsPart, async (context) => {
  const { controller } = await context.use(plc)
  return {
    apply: ({ content }) => controller.configure(content),
    remove: () => controller.configure(undefined),
  }
})
