import { hash } from 'node:crypto'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { app, verdictOf } from '../support/apps.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { user } from '../support/logins.ts'
import { configMap, manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, as, callFunction, serveOnLoopback } from '../support/workloads.ts'

const project = temporaryFolder({
  'ptkl.config.js': `
    import path from 'path'
    const at = (file) => path.resolve(import.meta.dirname, file)
    export default {
      name: 'kiosk', version: '0.3.0', icon: 'icon.svg', type: 'public',
      label: { locales: { en_US: 'Kiosk <1>', de_DE: 'Bude' } },
      views: { main: at('src/main.ts') },
      scripts: { install: at('src/install.ts') },
      ssrRenderer: at('src/renderer.ts'),
      distPath: at('dist'),
    }`,
  'public/icon.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
  'src/greeting.ts': 'export const greeting = (name: string) => `Hello ${encodeURIComponent(name)}`',
  'src/main.ts': `import './style.css'\nimport { greeting } from './greeting'\ndocument.title = greeting('page')`,
  'src/style.css': 'body { color: red }',
  'src/renderer.ts': `import { greeting } from './greeting'\nexport default ({ query }) => '<p>' + greeting(query.name) + ' ' + typeof process + '</p>'`,
  'src/install.ts': `import { greeting } from './greeting'\r\nconsole.log(greeting('install'))\r\nreturn { success: true }`,
})
const desk = {
  name: 'desk',
  version: '1.0.0',
  runtime_permissions: ['run function::mine', 'run function::lacking'],
  entitlements: ['run function::given'],
}
const publicManifest = JSON.stringify({ name: 'plain', version: '1.0.0', type: 'public' })

let plant: Plant
let packed: { file: string; sha256: string }
const get = (path, request = {}) => answerOf(plant.fetch(`/apps/${path}`, { token: null, ...request }))

beforeAll(async () => {
  const { stdout, stderr } = await edgewright(['pack', '-o', 'json'], { cwd: project })
  expect(stderr).toBe('')
  packed = JSON.parse(stdout)
  plant = await startPlant({
    manifests: {
      'kiosk.tar.gz': readFileSync(join(project, packed.file)),
      'folder/manifest.json': publicManifest,
      'folder/index.html': 'from a folder',
      'folder/logo.png': new Uint8Array([0x89, 0, 1]),
      'plant.yaml': manifests(
        resource('App', 'kiosk', { bundle: { path: 'kiosk.tar.gz' } }),
        resource('App', 'folder', { bundle: { path: 'folder' } }),
        resource('App', 'mapped', { bundle: { configMapRef: { name: 'files' } } }),
        configMap('files', { 'manifest.json': publicManifest, 'docs__index.html': 'from a ConfigMap' }),
        app(
          'desk',
          { 'manifest.json': desk, 'index.html': '<h1>Desk</h1>' },
          { grantedPermissions: desk.entitlements },
        ),
        ...['mine', 'lacking', 'given', 'unlisted'].map((name) => resource('Function', name, { source: 'return 1' })),
        ...user('clerk', { permissions: ['run function::mine', 'run function::unlisted'] }),
      ),
    },
  })
})
afterAll(() => plant?.stop())

describe('a packed app', () => {
  test('is the same archive each time, and is also written to distPath', async () => {
    expect(packed).toEqual({
      file: 'kiosk-0.3.0.tar.gz',
      sha256: hash('sha256', readFileSync(join(project, packed.file))),
    })
    expect((await edgewright(['pack', project, '--out', join(temporaryFolder(), 'again.tar.gz')])).stdout).toContain(
      packed.sha256,
    )
    for (const file of ['manifest.json', 'main.bundle.js', 'main.css', 'scripts/install.js'])
      expect(existsSync(join(project, 'dist', file))).toBe(true)
  })

  test('is installed, rendered in the sandbox and served to everyone', async () => {
    const { body } = await get('kiosk/?name=Bo')
    for (const part of [
      '<title>Kiosk &#60;1&#62;</title>',
      'href="icon.svg"',
      'href="main.css"',
      '<p>Hello Bo undefined</p>',
      'src="main.bundle.js"',
    ])
      expect(body).toContain(part)
    expect((await get('kiosk/', { headers: { 'accept-language': 'de-AT,en;q=0.5' } })).body).toContain(
      '<title>Bude</title>',
    )
    expect((await get('kiosk/main.bundle.js')).body).toContain('document.title')
    expect((await plant.cli('logs', 'app/kiosk')).stdout).toContain('App/kiosk install: Hello install')
  })

  test.each(['manifest.json', 'scripts/install.js', 'renderer.js', '..%2F..%2Finstalled.json'])(
    'does not serve %s',
    async (path) => {
      expect((await get(`kiosk/${path}`)).status).toBe(404)
    },
  )

  test('a mistake in its code is named with file and line', async () => {
    const broken = temporaryFolder({
      'ptkl.config.js': `export default { name: 'a', version: '1.0.0', views: { main: 'main.ts' } }`,
      'main.ts': '\nconst = 1',
    })
    expect(await edgewright(['pack'], { cwd: broken })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('main.ts:2'),
    })
  })
})

describe('a platform app', () => {
  const allowed = async (token) => {
    const names = ['mine', 'lacking', 'given', 'unlisted']
    const answers = await Promise.all(names.map((name) => callFunction(plant, name, {}, { token })))
    return names.filter((_name, index) => answers[index].status === 200)
  }

  test('asks for a login, as does an app that does not exist', async () => {
    expect([(await get('desk/')).status, (await get('none/')).status]).toEqual([401, 401])
  })

  test("its token is the user's permissions within runtime_permissions, and the entitlements", async () => {
    const { body } = await answerOf(plant.fetch('/api/v1/apps/desk/launch', { method: 'POST', ...as('clerk') }))
    expect(await allowed(body.token)).toEqual(['mine', 'given'])
    const page = (await get('desk/', as('clerk'))).body
    expect(await allowed(JSON.parse(/id="launch">(.*)<\/script>/.exec(page)[1]).token)).toEqual(['mine', 'given'])
    expect((await plant.fetch('/api/v1/apps/kiosk/launch', { method: 'POST', token: body.token })).status).toBe(403)
  })
})

describe('sources', () => {
  test('a folder and a ConfigMap', async () => {
    expect([(await get('folder/')).body, (await get('mapped/docs/')).body]).toEqual([
      'from a folder',
      'from a ConfigMap',
    ])
  })

  test('a URL counts only with the right SHA-256', async () => {
    using source = await serveOnLoopback((_request, response) => response.end(readFileSync(join(project, packed.file))))
    const fetched = (sha256) => ({
      'url.yaml': manifests(resource('App', 'fetched', { bundle: { url: source.url, sha256 } })),
    })
    await plant.apply(fetched(packed.sha256))
    await plant.save(fetched('0'.repeat(64)))
    await expect.poll(() => verdictOf(plant, 'fetched')).toContain(`the download has the SHA-256 ${packed.sha256}`)
    expect((await get('fetched/main.css')).status).toBe(200)
  })
})
