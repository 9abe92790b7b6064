import { pymodbusDevice } from '../pymodbus-device.ts'

export default () => pymodbusDevice('socket', (port) => ({ host: '127.0.0.1', port }))
