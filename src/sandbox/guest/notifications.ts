import type { Guest, GuestCall, GuestModule } from './guest.ts'

type Handler = (notification: unknown) => unknown

interface Content {
  severity?: unknown
  message?: unknown
  payload?: unknown
}

async function deliver(guest: Guest, call: GuestCall, id: number, handler: Handler): Promise<void> {
  for (let next = await call.ask('notifications.next', id); next; next = await call.ask('notifications.next', id)) {
    try {
      await handler(next)
    } catch (error) {
      guest.report(error, call, 'a notification handler')
    }
  }
}

const install: GuestModule = (guest) => {
  let lastId = 0
  guest.provide('notifications', (call) => {
    const send = (name: unknown, { severity = 'Info', message = name, payload }: Content = {}): boolean =>
      call.askSync('notifications.send', name, severity, message, payload)
    return {
      send,
      register(name: unknown, { severity = 'Info', message = name }: Content = {}) {
        call.askSync('notifications.register', name, severity, message)
        return { send: (payload?: unknown) => send(name, { severity, message, payload }) }
      },
      subscribe(prefix: unknown, handler: Handler) {
        if (typeof handler !== 'function') throw new TypeError('subscribe takes a prefix and a function')
        const id = ++lastId
        call.askSync('notifications.subscribe', id, prefix)
        // Asking fails once the call has ended, and the subscription ends with it.
        deliver(guest, call, id, handler).catch(() => undefined)
        return () => call.askSync('notifications.unsubscribe', id)
      },
    }
  })
}

export default install
