import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { resource } from './control-project.ts'
import { passwordOf } from './logins.ts'
import type { Plant } from './plant.ts'

/** Options for `plant.fetch`, to call as a User from `user`. */
export const as = (name: string) => ({ headers: { authorization: `Basic ${btoa(`${name}:${passwordOf(name)}`)}` } })

/** An instance `Valve1` that copies `Setpoint` to `Position`. */
export const valve = [
  resource('Program', 'valve', {
    ports: [
      { name: 'Setpoint', type: 'DINT', direction: 'in', initial: 5 },
      { name: 'Position', type: 'DINT', direction: 'out' },
    ],
    source: 'export function execute(io) { io.Position = io.Setpoint }',
  }),
  resource('Task', 'valves', {
    cycleTime: '50ms',
    watchdogTime: '30s',
    programs: [
      { name: 'Valve1', program: 'valve' },
      { name: 'Valve2', program: 'valve' },
    ],
  }),
]

/** The status, and the body as JSON where it is that. */
export async function answerOf(pending: ReturnType<Plant['fetch']>): Promise<{ status: number; body: any }> {
  const response = await pending
  const text = await response.text()
  const isJson = text !== '' && response.headers.get('content-type')?.startsWith('application/json')
  return { status: response.status, body: isJson ? JSON.parse(text) : text }
}

type Request = Parameters<Plant['fetch']>[1]

export const callMachine = (plant: Plant, name: string, route: string, request: Request = {}) =>
  answerOf(plant.fetch(`/v1/machine/${name}/production/call/${route}`, { token: null, ...request }))

export const callFunction = (plant: Plant, ref: string, json: unknown = {}, request: Request = {}) =>
  answerOf(plant.fetch(`/v1/system/function/run/${ref}`, { json, ...request }))

export const callComponent = (plant: Plant, path: string, json?: unknown, request: Request = {}) =>
  answerOf(plant.fetch(`/v4/system/component/${path}`, { json, ...request }))

/** A server on a free loopback port. */
export async function serveOnLoopback(listener: (...exchange: Parameters<RequestListener>) => unknown) {
  const server = createServer((request, response) => void listener(request, response))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`
  const close = () => server.close().closeAllConnections()
  return { host, url: `http://${host}`, close, [Symbol.dispose]: close }
}

export const filesIn = (folder: string) => (existsSync(folder) ? readdirSync(folder) : [])

/** `VmRSS` is now, and `VmHWM` the most so far. */
export function residentMb(pid: number, field = 'VmRSS') {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
}
