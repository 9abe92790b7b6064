import { once } from 'node:events'
import { resource } from './control-project.ts'
import type { Plant } from './plant.ts'
import { serveOnLoopback } from './workloads.ts'

/** Objects become JSON files. */
export const bundleFiles = (files: Record<string, string | object>) =>
  Object.fromEntries(
    Object.entries(files).map(([path, content]) => [
      path,
      typeof content === 'string' ? content : JSON.stringify(content),
    ]),
  )

export const app = (name: string, files: Record<string, string | object>, spec: object = {}) =>
  resource('App', name, { bundle: { files: bundleFiles(files) }, ...spec })

/** `reason: message` of an App's Ready condition. */
export async function verdictOf(plant: Plant, name: string) {
  const { reason, message } = (await plant.condition('App', name)) ?? {}
  return `${reason}: ${message}`
}

/** Hears from lifecycle scripts, and makes them wait or fail. */
export async function startScriptListener() {
  const listener = {
    /** Such as `install 1.0.0 live`. */
    heard: [] as string[],
    behaviour: 'answer' as 'answer' | 'fail' | 'stall',
    releases: new EventTarget(),
    release() {
      listener.behaviour = 'answer'
      listener.releases.dispatchEvent(new Event('release'))
    },
    /** What was heard since the last time. */
    take: () => listener.heard.splice(0),
  }
  const server = await serveOnLoopback(async (request, response) => {
    listener.heard.push(decodeURIComponent(request.url.slice(1)))
    if (listener.behaviour === 'stall') await once(listener.releases, 'release')
    response.writeHead(listener.behaviour === 'fail' ? 500 : 200).end()
  })
  const script = (step: string) => `await http.get('${server.url}/${step} ' + $input.version + ' ' + $currentEnv)`
  const filesOf = (version: string) => ({
    'manifest.json': {
      name: 'book',
      version,
      type: 'public',
      scripts: { install: 'install.js', uninstall: 'uninstall.js' },
    },
    'install.js': script('install'),
    'uninstall.js': script('uninstall'),
    'index.html': version,
  })
  return Object.assign(listener, {
    close: server.close,
    host: server.host,
    filesOf,
    app: (version: string, spec: object = {}) =>
      app('book', filesOf(version), { network: { allow: [server.host] }, ...spec }),
  })
}

export const plcnextInfo = (version: string, parts: object = {}) => ({
  plcnextapp: {
    name: 'Meter',
    identifier: '00000000000042',
    version,
    target: 'AXC F 2152,AXC F 3152',
    minfirmware_version: '23.0.0',
  },
  ...parts,
})

export const containerDefinition = (containers: object[], more: object = {}) => ({
  id: 'Gauge',
  version: '1.0.0',
  ...Object.fromEntries(['displayName', 'shortDescription', 'longDescription'].map((key) => [key, { en: 'Gauge' }])),
  storageLimit: '10m',
  containers: containers.map((each) => ({
    name: 'main',
    image: 'localhost/probe:1',
    resourceSettings: { cpus: '0.25', memory: '32m' },
    ...each,
  })),
  ...more,
})
