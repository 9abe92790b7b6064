import { parseSocketAddress } from '../../../network/network-targets.ts'
import { widthOf } from '../../../protocol/parts/io-device.ts'
import type { FieldDriver } from '../../field-driver.ts'

const maxImageBytes = 60_000

const processImage: FieldDriver<'processImage'> = {
  checkSettings({ address }) {
    const protocol = parseSocketAddress(address)?.protocol
    if (protocol && protocol !== 'tls') return []
    const message = 'write it like tcp://127.0.0.1:7000, udp://127.0.0.1:7000 or unix:///run/fieldbus.sock'
    return [{ field: 'address', reason: 'Invalid', message }]
  },
  placeProblem(channel) {
    if (channel.table) return 'table is for Modbus; remove it'
    const isTooFar = channel.address + widthOf(channel) > maxImageBytes
    return isTooFar ? `a process image has at most ${maxImageBytes} bytes` : undefined
  },
  endpoint: ({ address }) => `image ${address}`,
  writesAllOutputs: true,
}

export default processImage
