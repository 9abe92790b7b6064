import { mqttPublisherPart } from '../../protocol/parts/mqtt-publisher.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { discardData } from '../../runtime/discard-data.ts'
import { defineDriver, PartError } from '../../runtime/driver.ts'
import { dataUsers } from '../../runtime/restored-data.ts'
import { Trash } from '../../storage/trash.ts'
import { alarms } from '../alarms/alarm-table.ts'
import { plc } from '../plc.ts'
import { registerPublisherMetrics } from '../publisher/publisher-metrics.ts'
import { Publishers } from '../publisher/publishers.ts'
import { bufferFolderOf } from '../publisher/thread-services.ts'
import { qualities } from '../quality/qualities.ts'

export default defineDriver(mqttPublisherPart, async (context) => {
  const core = await context.use(plc)
  const publishers = new Publishers({
    context,
    plc: core,
    qualities: await context.use(qualities),
    alarms: await context.use(alarms),
  })
  const trash = new Trash(context.options.dataDir)
  registerPublisherMetrics(context.metrics, () => publishers.figures())
  ;(await context.use(dataUsers)).add((units, swap) => {
    const parts = units.filter(({ name, path }) => path === bufferFolderOf(name)).map(({ name }) => name)
    return parts.reduce((work, part) => () => publishers.whileClosed(part, work), swap)()
  })
  context.onClose(async () => {
    // The outputs must not wait for a broker.
    await core.controller.shutDown()
    await publishers.closeAll()
  })

  return {
    async apply({ name, content }) {
      try {
        if (!publishers.has(name)) await trash.returnTo(bufferFolderOf(name), content.uid)
        await publishers.apply(name, content)
      } catch (error) {
        throw new PartError('ApplyFailed', errorMessage(error))
      }
    },
    async remove({ name, content }) {
      await publishers.remove(name)
      if (content.deletionPolicy === 'Delete')
        await discardData(context, { kind: 'MqttPublisher', name, uid: content.uid }, [bufferFolderOf(name)])
    },
  }
})
