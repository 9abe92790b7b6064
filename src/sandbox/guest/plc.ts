import type { GuestModule } from './guest.ts'

const install: GuestModule = (guest) => {
  guest.provide('plc', (call) => ({
    async read(paths: unknown, options?: { quality?: unknown } | null): Promise<unknown> {
      const operation = options?.quality === true ? 'plc.readWithQuality' : 'plc.read'
      const values = await call.ask<unknown[]>(operation, [paths].flat())
      return Array.isArray(paths) ? values : values[0]
    },
    write: (path: unknown, value: unknown) =>
      call.ask('plc.write', typeof path === 'string' ? { [path]: value } : path),
  }))
}

export default install
