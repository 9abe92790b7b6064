import type { GuestModule } from './guest.ts'

const install: GuestModule = (guest) => {
  guest.provide('net', (call) => ({
    async connect(address: unknown, options?: unknown): Promise<object> {
      const id = await call.ask<number>('net.connect', address, options)
      return {
        write: (data: unknown) => call.ask('net.write', id, data),
        read: (options?: unknown) => call.ask('net.read', id, options),
        close: () => call.ask('net.close', id),
      }
    },
  }))
}

export default install
