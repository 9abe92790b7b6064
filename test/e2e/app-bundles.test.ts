import { cpSync, mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { app, bundleFiles, containerDefinition, plcnextInfo } from '../support/apps.ts'
import { archiveOf, errorsAt, errorsIn, forge } from '../support/bundle-errors.ts'
import { edgewright, temporaryFolder, writeFiles } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { hasShared, shared } from '../support/shared-files.ts'

const errorsOf = (...objects) => errorsAt(temporaryFolder({ 'plant.yaml': manifests(...objects) }))

test('validate takes a bundle folder, as people save it', async () => {
  const folder = temporaryFolder({
    'manifest.json': '\uFEFF{\r\n"name": "a", "version": "1.0.0", "scripts": { "install": "i.js" }\r\n}',
    'i.js': 'await 1\r\nconst = 2',
  })
  expect(await edgewright(['validate', folder])).toMatchObject({ code: 1, stderr: expect.stringContaining('i.js:2:7') })
  writeFiles(folder, { 'i.js': 'return 1' })
  expect((await edgewright(['validate', folder])).code).toBe(0)
})

describe('unpacking', () => {
  test.each([
    [{ name: '../outside' }, 'leads out of the bundle'],
    [{ name: '/outside' }, 'leads out of the bundle'],
    [{ name: 'a/link', type: 'symlink', linkname: '../../outside' }, 'leads out of the bundle'],
    [{ name: 'link', type: 'symlink', linkname: '/outside' }, 'leads out of the bundle'],
    [{ name: 'link', type: 'link', linkname: '../outside' }, 'leads out of the bundle'],
    [{ name: 'link', type: 'symlink', linkname: 'link' }, 'leads to nothing'],
    [{ name: 'pipe', type: 'fifo' }, 'a device or a pipe'],
    [{ name: 'manifest.json/inner' }, 'both a file and a folder'],
  ])('%j is refused', async (header, cause) => {
    expect(await errorsIn(gzipSync(await archiveOf(header)))).toContain(cause)
  })

  test('a link out of a folder is refused, and one within it is followed', async () => {
    const folder = temporaryFolder({ 'real.json': JSON.stringify(forge) })
    symlinkSync('real.json', join(folder, 'manifest.json'))
    expect(await errorsAt(folder)).toBe('')
    symlinkSync(temporaryFolder(), join(folder, 'out'))
    expect(await errorsAt(folder)).toContain('leads out of the bundle')
  })

  test('an archive that is cut off, or is none, says so', async () => {
    expect(await errorsIn(gzipSync(await archiveOf()).subarray(0, 60))).toContain('the archive is damaged')
    expect(await errorsIn('PK')).toContain('neither a .tar.gz nor a SquashFS')
  })
})

describe('manifests', () => {
  const permissions = (count) => Array.from({ length: count }, (_none, index) => `p${index}`)
  const hook = (more, code = 'module.exports = () => {}') => ({
    'app.json': {},
    'hooks-update/a.json': { name: 'a', entryPoint: 'a.js', ...more },
    'a.js': code,
  })
  const scheduled = (rrule) => hook({ mode: 'MODE_SCHEDULED', schedule: { rrule } })
  const option = (more) => ({ 'app.json': { options: [{ name: 'o', ...more }] } })
  const ranged = option({
    option_type: 'TYPE_SIGNED',
    validators: [{ signed_validator: { min_value: 1, max_value: 16 } }],
  })
  const info = (parts) => ({ 'app_info.json': plcnextInfo('1.0', parts) })
  const containers = (container, more?) => ({ 'app-definition.json': containerDefinition([container], more) })
  const withPort = containers(
    { ports: [{ hostPort: '${PORT}', containerPort: 8080 }] },
    { userSettings: [{ name: 'PORT', required: true, validation: '^\\d+$' }] },
  )

  test.each([
    ['the bundle has no manifest', { 'readme.txt': '' }],
    ['over 100 entries', { 'manifest.json': { ...forge, runtime_permissions: permissions(101) } }],
    ['must be a semantic version', { 'manifest.json': { ...forge, version: 'one' } }],
    ['ssrRenderer needs type public', { 'manifest.json': { ...forge, ssrRenderer: 'r.js' } }],
    ['it needs the Node module "fs"', hook({}, 'require("fs")')],
    ['Could not resolve', hook({}, 'require("../../outside.js")')],
    ['schedule.rrule', scheduled('every day')],
    ['it never comes', scheduled('RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30')],
    ['only versions from the registry', { ...hook({}), 'package.json': { dependencies: { a: 'file:../a' } } }],
    ['"o" is required', option({ required: true })],
    ['must be from 1 to 16', ranged, { o: 17 }],
    ['must be of TYPE_SIGNED', ranged, { o: 1.5 }],
    ['has no setting "p"', ranged, { p: 1 }],
    ['must be one of a, b', option({ optionType: 4, choices: [{ string: 'a' }, { string: 'b' }] }), { o: 'c' }],
    [
      'must match ^https',
      option({ optionType: 4, validators: [{ stringValidator: { regexp: '^https' } }] }),
      { o: 'ftp' },
    ],
    ["engineerapp: a PLCnext Engineer project needs the vendor's firmware", info({ engineerapp: { folder: '/a' } })],
    ['plcnextextensions: a C++ extension', info({ plcnextextensions: [{ acfconfigpath: '/a.acf.config' }] })],
    ['leads out of the bundle', info({ cmdtools: [{ path: '/../../tool' }] })],
    ['MUST_NOT_HAVE OPCUA', info({ plcnextservices: [{ service: 'OPCUA', action: 'MUST_NOT_HAVE' }] })],
    ['MUST_HAVE PROFICLOUD', info({ plcnextservices: [{ service: 'PROFICLOUD', action: 'MUST_HAVE' }] })],
    ['"PORT" is required', withPort],
    ['must match ^\\d+$', withPort, { PORT: 'http' }],
    ['hostPort must be one port', withPort, { PORT: 70_000 }],
    ['containerPort one from 1025', containers({ ports: [{ hostPort: 80, containerPort: 80 }] })],
    ['there is no variable ${NONE}', containers({ commandLine: ['${NONE}'] })],
    ['must be at least 6m', containers({ resourceSettings: { cpus: '1', memory: '5m' } })],
    ['a plain volume name', containers({ mappedFiles: [{ volume: '../up', inContainer: '/data' }] })],
  ])('refused: %s', async (cause, files, settings?) => {
    expect(await errorsOf(app('a', files, { settings }))).toContain(cause)
  })

  test.each([
    [{ 'manifest.json': { ...forge, runtime_permissions: permissions(100), scripts: { install: 'absent.js' } } }],
    [scheduled('RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=29')],
    [ranged, { o: 16 }],
    [info({ plcnextextensions: [] })],
    [withPort, { PORT: 8080 }],
  ])('accepted: %j', async (files, settings?) => {
    expect(await errorsOf(app('a', files, { settings }))).toBe('')
  })

  test.each([
    [{ deviceType: 'AXC F 3152', firmwareVersion: '2023.0.0' }, /^$/],
    [{ deviceType: 'RFC 4072S' }, /it is for AXC F 2152,AXC F 3152/],
    [{ firmwareVersion: '22.9.0' }, /it needs firmware 23.0.0/],
  ])('a PLCnext app on a node with %j', async (apps, outcome) => {
    expect(await errorsOf(resource('EdgeNode', 'press', { apps }), app('a', info({})))).toMatch(outcome)
  })
})

// The corpus has manifests only. A bundle that names code is refused for the lack of it, and read once that is there.
describe.skipIf(!hasShared)('published manifests', () => {
  const lacksFile = /^[\w./-]+\.json: it names (.*), which is not in the bundle$/

  test.each([
    ['plcnext/examples-services', true],
    ['plcnext/examples-cmdtool', true],
    ['plcnext/examples-daemon', true],
    ['plcnext/examples-daemon-loose', true],
    ['plcnext/examples-daemon-update', true],
    ['plcnext/wolkconnect', true],
    ['plcnext/examples-engineer', 'app_info.json: engineerapp:'],
    ['plcnext/examples-runtime', 'app_info.json: engineerapp:'],
    ['plcnext/container-template', 'app_info.json: plcnextapp.name: must not be empty'],
    ['normal/desigocc', true],
    ['normal/heartbeat', true],
    ['normal/opc', true],
    ['normal/test-app', true],
    ['normal/template-3.4.2', true],
    ['normal/template', 'app.json: the file is empty'],
  ])('%s: %s', async (name, outcome) => {
    const folder = join(temporaryFolder(), 'bundle')
    mkdirSync(folder)
    cpSync(join(shared, 'corpus/apps', name), folder, { recursive: true })
    let errors = await errorsAt(folder)
    for (; lacksFile.test(errors); errors = await errorsAt(folder))
      writeFiles(folder, bundleFiles({ [lacksFile.exec(errors)[1]]: 'module.exports = () => {}' }))
    if (outcome === true) expect(errors).toBe('')
    else expect(errors).toContain(outcome)
  })
})
