import { randomBytes, hash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { bundleOfFiles, writeTarGz } from '../../src/bundles/archives/archives.ts'
import { app, bundleFiles, startScriptListener, verdictOf } from '../support/apps.ts'
import { resource } from '../support/control-project.ts'
import { startJoinedAgent } from '../support/joined-agent.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, filesIn, serveOnLoopback } from '../support/workloads.ts'

let plant: Plant
let scripts: Awaited<ReturnType<typeof startScriptListener>>
const book = (version, spec?) => manifests(scripts.app(version, spec))
const page = async (path = '') => (await answerOf(plant.fetch(`/apps/book/${path}`))).body
const isGone = async () => !(await plant.get('App', 'book'))

async function remove() {
  await plant.save('')
  await expect.poll(isGone).toBe(true)
}

beforeAll(async () => {
  scripts = await startScriptListener()
  plant = await startPlant()
})
beforeEach(() => void scripts.take())
afterAll(async () => {
  scripts.close()
  await plant?.stop()
})

describe('in turn', () => {
  test('install runs on first deployment, a new version and a reinstall, and an update runs no uninstall', async () => {
    await plant.apply(book('1.0.0'))
    await plant.apply(book('1.0.0', { env: { OTHER: 'setting' } }))
    await plant.apply(book('1.1.0'))
    await plant.apply(book('1.1.0', { reinstall: 'once more' }))
    expect(scripts.take()).toEqual(['install 1.0.0 live', 'install 1.1.0 live', 'install 1.1.0 live'])
    expect(await page()).toBe('1.1.0')
  })

  test('no restart runs it', async () => {
    process.kill(await plant.pid('sandbox'), 'SIGKILL')
    await expect.poll(() => page()).toBe('1.1.0')
    await plant.stop()
    await plant.start()
    expect([await page(), scripts.take()]).toEqual(['1.1.0', []])
  })

  test('a failed install shows its message, leaves the old version serving, and is tried again', async () => {
    scripts.behaviour = 'fail'
    await plant.save(book('2.0.0'))
    await expect
      .poll(() => verdictOf(plant, 'book'))
      .toMatch(/^InstallFailed: .*install script of 2.0.0 failed: Error: the request failed with status 500 \(line 1\)/)
    expect(await page()).toBe('1.1.0')
    scripts.release()
    await plant.ready()
    expect([await page(), new Set(scripts.take())]).toEqual(['2.0.0', new Set(['install 2.0.0 live'])])
  })

  test('a failed install is tried again at once when the plan of the node changes', async () => {
    scripts.behaviour = 'fail'
    await plant.save(book('2.0.0', { reinstall: 'again' }))
    // By back-off alone the last of these tries would wait 60 s, which is longer than the test waits.
    await expect.poll(() => scripts.heard.length).toBeGreaterThan(0)
    for (let change = 0; change < 8; change++) {
      const tries = scripts.heard.length
      await plant.save({ 'other.yaml': resource('Function', 'other', { source: `return ${change}` }) })
      await expect.poll(() => scripts.heard.length).toBeGreaterThan(tries)
    }
    scripts.release()
    await plant.apply({ 'other.yaml': null, 'plant.yaml': book('2.0.0') })
  })

  test('a dev deployment is installed, served to users and revoked on its own', async () => {
    await plant.apply(book('2.0.0', { devBundle: { files: bundleFiles(scripts.filesOf('3.0.0-dev')) } }))
    expect([await page(), await page('@dev/')]).toEqual(['2.0.0', '3.0.0-dev'])
    expect((await plant.fetch('/apps/book/@dev/', { token: null })).status).toBe(401)
    await plant.apply(book('2.0.0'))
    expect(scripts.take()).toEqual(['install 3.0.0-dev dev', 'uninstall 3.0.0-dev dev'])
  })

  test('five versions are kept', async () => {
    for (const minor of [1, 2, 3]) await plant.apply(book(`2.${minor}.0`))
    expect((await answerOf(plant.fetch('/api/v1/apps'))).body.apps[0].versions).toEqual([
      '1.1.0',
      '2.0.0',
      '2.1.0',
      '2.2.0',
      '2.3.0',
    ])
    expect([await page('@1.1.0/'), (await plant.fetch('/apps/book/@1.0.0/')).status]).toEqual(['1.1.0', 404])
    expect(filesIn(join(plant.agentDir, 'apps/book/versions'))).toHaveLength(5)
  })

  const isKept = () => existsSync(join(plant.agentDir, 'apps/book'))
  const complaint = async () => (await plant.condition('EdgeNode', 'local', 'UninstallFailed'))?.message

  test('a failed uninstall blocks no deletion, shows on the node, and is tried again also after a restart', async () => {
    scripts.behaviour = 'fail'
    await remove()
    await expect.poll(complaint).toMatch(/^app\/book: the uninstall script of 2.3.0 failed.*give-up app\/book/)
    expect((await plant.cli('status')).stdout).toContain('the uninstall script of 2.3.0 failed')
    expect((await plant.fetch('/apps/book/')).status).toBe(404)
    await plant.stop()
    scripts.take()
    scripts.release()
    await plant.start()
    await expect.poll(isKept).toBe(false)
    await expect.poll(complaint).toBeUndefined()
    expect(scripts.take()).toEqual(['uninstall 2.3.0 live'])
  })

  test('an App that selects the node again after a failed uninstall is installed again', async () => {
    await plant.apply(book('1.0.0'))
    scripts.behaviour = 'fail'
    await plant.save(book('1.0.0', { nodeSelector: { line: 'b' } }))
    await expect.poll(complaint).toContain('app/book')
    await plant.save(book('1.0.0'))
    await expect.poll(() => verdictOf(plant, 'book')).toMatch(/^InstallFailed/)
    scripts.take()
    scripts.release()
    await plant.ready()
    expect([await page(), await complaint(), scripts.take()]).toEqual(['1.0.0', undefined, ['install 1.0.0 live']])
  })

  test('give-up ends the tries, for a dev deployment and for the whole App', async () => {
    await plant.apply(book('1.0.0', { devBundle: { files: bundleFiles(scripts.filesOf('3.0.0-dev')) } }))
    expect(await plant.cli('give-up', 'book')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is not trying'),
    })
    scripts.behaviour = 'fail'
    await plant.apply(book('1.0.0'))
    const warning = () => plant.condition('App', 'book', 'Warning')
    await expect.poll(warning).toMatchObject({ reason: 'UninstallFailed' })
    await expect
      .poll(() => scripts.heard.filter((each) => each === 'uninstall 3.0.0-dev dev').length)
      .toBeGreaterThan(1)
    expect((await plant.cli('give-up', 'book')).code).toBe(0)
    await expect.poll(warning).toBeUndefined()
    expect(await page()).toBe('1.0.0')

    await remove()
    await expect.poll(complaint).toContain('app/book')
    expect((await plant.cli('give-up', 'app/book')).stdout).toBe('Gave up uninstalling app/book on local.\n')
    await expect.poll(complaint).toBeUndefined()
    expect(isKept()).toBe(false)
    scripts.release()
  })
})

test('a script has 64 MB, the listed globals and exactly the permissions that it asked for', async () => {
  const probe = (install, asked = [], spec = {}) =>
    plant.save(
      manifests(
        resource('Component', 'notes', {}),
        resource('EdgeNode', 'local', { globalEnv: { SITE: 'north' } }),
        app(
          'probe',
          {
            'manifest.json': {
              name: 'probe',
              version: '1.0.0',
              scripts: { install: 'i.js' },
              install_permissions: asked,
            },
            'i.js': install,
          },
          spec,
        ),
      ),
    )
  const verdict = () => verdictOf(plant, 'probe')
  await probe('for (const all = []; ;) all.push(new Array(1e5).fill(0.5))')
  await expect.poll(verdict).toContain('more than its 64 MB')
  await probe(
    'throw new Error([$sdk, http, _, moment, Handlebars, crypto, Buffer, bcrypt, jwt].every(Boolean) + $env.A + $globalEnv.SITE)',
    [],
    { env: { A: ' in ' } },
  )
  await expect.poll(verdict).toContain('true in north')
  const create = `await new ($sdk.version('0.9').Component)('notes').create({})`
  expect(await probe(create, ['write component::notes'])).toContain(
    'the app asks for "write component::notes"; add it to spec.grantedPermissions',
  )
  await probe(create, ['read component::notes'], { grantedPermissions: ['*'] })
  await expect.poll(verdict).toContain('App/probe lacks the permission "write component::notes"')
  await probe(create, ['write component::notes'], { grantedPermissions: ['write component::notes'] })
  await plant.ready()
})

describe.each([
  ['the operator and the agent', false],
  ['they and the sandbox', true],
])('when %s are killed', (_who, killsSandbox) => {
  async function killDuring(change, step) {
    scripts.behaviour = 'stall'
    const sandbox = await plant.pid('sandbox')
    await plant.save(change)
    await expect.poll(() => scripts.heard).toContain(step)
    await plant.crash()
    if (killsSandbox) process.kill(sandbox, 'SIGKILL')
    scripts.release()
    await plant.start({ ready: false })
  }

  test('during an install, an update and an uninstall, the App ends as declared', async () => {
    for (const version of ['1.0.0', '2.0.0']) {
      await killDuring(book(version), `install ${version} live`)
      await plant.ready()
      expect([await page(), scripts.take()]).toEqual([
        version,
        Array(killsSandbox ? 2 : 1).fill(`install ${version} live`),
      ])
    }
    await killDuring('', 'uninstall 2.0.0 live')
    await expect.poll(isGone).toBe(true)
    expect(scripts.take()).toEqual(Array(killsSandbox ? 2 : 1).fill('uninstall 2.0.0 live'))
    expect(existsSync(join(plant.agentDir, 'apps/book'))).toBe(false)
  })
})

test('a bundle resumes after a cut, and a node that was offline uninstalls when it returns', async () => {
  const size = 8 * 2 ** 20
  const texts = Object.entries(bundleFiles(scripts.filesOf('1.0.0'))).map(([path, text]) => [path, Buffer.from(text)])
  const archive = await writeTarGz(bundleOfFiles([...texts, ['large.bin', randomBytes(size)]] as never))
  using source = await serveOnLoopback((_request, response) => response.end(archive))
  // No connection carries as much as the whole bundle.
  let cuts = 0
  const link = createServer((near) => {
    const far = connect(Number(new URL(plant.endpoints.hub).port), '127.0.0.1')
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from
        .on('error', () => undefined)
        .on('close', () => to.destroy())
        .pipe(to)
    far.on('data', () => far.bytesRead > size * 0.75 && ++cuts && far.destroy())
  })
  await once(link.listen(0, '127.0.0.1'), 'listening')
  await using far = await startJoinedAgent(plant, 'far', {
    hubUrl: plant.endpoints.hub.replace(/\d+\/?$/, link.address().port),
  })
  await plant.apply(
    book('1.0.0', { nodeSelector: { name: 'far' }, bundle: { url: source.url, sha256: hash('sha256', archive) } }),
  )
  expect([cuts > 0, (await (await far.fetch('/apps/book/large.bin')).arrayBuffer()).byteLength]).toEqual([true, size])

  await far.stop()
  await plant.save('')
  await expect.poll(isGone, { timeout: 60_000 }).toBe(true)
  expect(scripts.take()).toEqual(['install 1.0.0 live'])
  await far.start()
  await expect.poll(() => scripts.heard).toEqual(['uninstall 1.0.0 live'])
  link.close()
})
