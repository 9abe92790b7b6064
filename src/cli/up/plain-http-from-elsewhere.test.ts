import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { expect, test } from 'vitest'
import { WebSocket } from 'ws'
import { createAuthority } from '../../pki/issue.ts'
import { apiListener } from './api-listener.ts'

test('another machine is sent to HTTPS, and gets no socket in plain HTTP', async () => {
  const serve = apiListener(await createAuthority('test'), undefined, new Promise(() => undefined))
  await using door = createServer((socket) =>
    serve(Object.defineProperty(socket, 'remoteAddress', { value: '192.0.2.7' })),
  )
  await once(door.listen(0, '127.0.0.1'), 'listening')
  const authority = `127.0.0.1:${(door.address() as AddressInfo).port}`
  const { status, headers } = await fetch(`http://${authority}/`, {
    redirect: 'manual',
    headers: { connection: 'close' },
  })
  expect([status, headers.get('location')]).toEqual([307, `https://${authority}/console/`])
  await expect(once(new WebSocket(`ws://${authority}/console/socket`), 'open')).rejects.toThrow('socket hang up')
})
