import { existsSync, globSync, readFileSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { CORE_SCHEMA, YAML11_SCHEMA } from 'js-yaml'
import { beforeAll, describe, expect, test } from 'vitest'
import { exportPlcnext } from '../../src/importers/plcnext/export-project.ts'
import { importPlcnext } from '../../src/importers/plcnext/import-project.ts'
import { checkProject } from '../../src/project/check.ts'
import { plcService } from '../../src/protocol/services/plc.ts'
import { withDefaults } from '../../src/resources/schema/defaults.ts'
import { edgewright, repository, temporaryFolder, writeFiles } from '../support/command-line.ts'
import { startPlant } from '../support/plant.ts'
import { shared } from '../support/shared-files.ts'
import { parse, parseAll, stringify } from '../support/yaml.ts'
import { plcnextProject } from './plcnext-project.ts'

const meaningOf = (manifests) =>
  Object.fromEntries(
    manifests.map((each) => [
      `${each.kind}/${each.metadata.name}`,
      withDefaults(structuredClone(each)).spec ?? each.stringData,
    ]),
  )

/** Exports manifests, and imports the files again. */
async function thereAndBack(manifests) {
  const { declared } = await checkProject([
    temporaryFolder({ 'all.yaml': manifests.map((each) => stringify(each)).join('---\n') }),
  ])
  const { files } = await exportPlcnext(declared)
  return importPlcnext([temporaryFolder(Object.fromEntries(files))], {})
}

describe('importing a project', () => {
  const cwd = temporaryFolder(plcnextProject)
  let run: Awaited<ReturnType<typeof edgewright>>
  let manifests: any[]
  const specOf = (kind, name) => manifests.find((each) => each.kind === kind && each.metadata.name === name)?.spec
  beforeAll(async () => {
    run = await edgewright(['import', 'plcnext', 'PCWE'], { cwd })
    manifests = parseAll(run.stdout)
  })

  test('gives manifests that pass validate', async () => {
    expect(run.code, run.stderr).toBe(0)
    expect((await edgewright(['validate', '-'], { input: run.stdout })).code).toBe(0)
  })

  test('makes Tasks, also of included files, with their instances in order', () => {
    expect(specOf('Task', 'fast-cycle')).toEqual({
      name: 'Fast_Cycle',
      cycleTime: '2500us',
      priority: 3,
      watchdogTime: '20s',
      esm: 2,
      programs: [
        { name: 'Globals', program: 'bottling-globals', component: 'Line.Bottling-1' },
        { name: 'Main', program: 'main' },
        { name: 'Filler1', program: 'filler-program', component: 'Line.Bottling-1' },
      ],
    })
    expect(specOf('Task', '01')).toEqual({ systemEvent: 'coldStart', priority: 0, watchdogTime: '0s' })
    expect(specOf('Task', 'background')).toMatchObject({ idle: true })
  })

  test('gives Programs their ports and types, and marks them as lacking source', () => {
    expect(specOf('Program', 'filler-program')).toEqual({
      sourceMissing: true,
      types: [
        { name: 'Valve', members: [{ name: 'Open', type: 'BOOL' }] },
        {
          name: 'Recipe',
          members: [
            { name: 'Label', type: 'STRING[20]' },
            { name: 'Valves', type: 'ARRAY[0..1] OF Valve' },
          ],
        },
      ],
      ports: [
        { name: 'Start', type: 'BOOL', direction: 'in', expose: ['hmi'] },
        { name: 'Count', type: 'UDINT', direction: 'out', retain: true, expose: ['opcua'] },
        { name: 'Recipe', type: 'Recipe', direction: 'local', expose: ['opcua'] },
        { name: 'Grid', type: 'ARRAY[0..1] OF ARRAY[0..2] OF LREAL', direction: 'in' },
      ],
    })
  })

  test('infers the ports that no file declares, and simulates the fieldbus', () => {
    expect(specOf('Program', 'main').ports.map(({ name, type, direction }) => `${direction} ${name}: ${type}`)).toEqual(
      ['in Bottles: UDINT', 'in Frame: ARRAY[0..511] OF BYTE', 'in Mode: INT', 'local Axes: ARRAY[0..2] OF Axes_Type'],
    )
    expect(specOf('Program', 'globals').ports).toEqual([
      { name: 'Lamp', type: 'BOOL', direction: 'out', initial: 'true', expose: ['hmi'] },
    ])
    expect(specOf('IoDevice', 'axl-c-0')).toEqual({
      name: '0',
      component: 'Arp.Io.AxlC',
      simulated: { standsFor: 'Axioline' },
      channels: [{ name: 'IN01', type: 'BOOL', direction: 'input' }],
    })
    expect(specOf('PortConnection', 'wiring').connectors[2]).toEqual({
      startPort: 'Globals.Lamp',
      endPort: 'Arp.Io.AxlC/1.OUT00',
    })
  })

  test('converts the configuration of the services', () => {
    expect(specOf('LoggerSession', '0-e68')).toMatchObject({
      samplingInterval: '50ms',
      datasink: { dst: 'bottles.db', rollover: true, maxFiles: 3, storeChangesOnly: true },
      triggerCondition: { postCycles: 200, taskContext: 'Fast_Cycle' },
    })
    expect(specOf('NotificationArchive', 'line-events')).toEqual({
      notifications: ['Line'],
      exclusionFilter: {
        and: [{ severity: { operator: 'LE', threshold: 'Info' } }, { not: { senderName: 'Filler\\d+' } }],
      },
      storage: { maxFileSize: '1024kB', numberOfEntriesToDelete: 8 },
    })
    expect(specOf('LdapServer', 'ldap-directory-example-org')).toMatchObject({
      security: { useStartTls: false, trustStore: '' },
      search: { searchFilter: '(&(uid=$$USER$$))' },
      login: { bindPasswordSecretRef: { name: 'ldap-directory-example-org', key: 'bindPassword' } },
    })
    expect(specOf('SystemMonitor', 'system-watchdog').cpuLoad).toEqual([
      { name: 'Full.Load.Warn', cpu: -1, upperThresh: 80, upperDur: '1s' },
    ])
    expect(specOf('OpcUaServer', 'opc-ua')).toEqual({
      hostname: 'line-1',
      portsToProvide: 'All',
      securityPolicies: ['Basic256Sha256'],
      certificate: { alternativeNames: ['line-1.example.org'] },
      trustAllWhenEmpty: true,
    })
  })

  test('keeps text that looks like a number exactly as written, and a password out of its messages', () => {
    const { name, triggerCondition } = specOf('LoggerSession', '0-e68')
    expect([name, triggerCondition.rpnItems[1].constant]).toEqual(['0E68', '01'])
    const secret = run.stdout.split('---\n').find((text) => text.includes('kind: Secret'))
    for (const schema of [YAML11_SCHEMA, CORE_SCHEMA])
      expect(parse(secret, schema).stringData).toEqual({ bindPassword: '00E68' })
    expect(run.stderr).not.toContain('00E68')
  })

  test.each([
    /PCWE.esm.config:6:\d+: note: left out stackSize of <PreDefinedEventTask name="01">/,
    /PCWE.esm.config:12:3: note: left out <Program name="Spare">: no task runs/,
    /wiring.xml:6:3: note: no file declares the port Main.Bottles; its type UDINT is a guess/,
    /wiring.xml:10:3: note: left out <Connector>: Arp.Io.AxlC\/AXIO_DIAG_STATUS_REG_RUN is a status variable/,
    /Filler.progmeta:2:\d+: note: left out the code of FillerProgram/,
    /Filler.progmeta:4:\d+: note: left out Proficloud/,
    /Filler.progmeta:7:1: note: left out <Port name="Alien">: these files do not declare its type Elsewhere/,
    /daemon.acf.config:3:\d+: note: left out <Process name="Daemon">/,
    /Default.wdg.config:3:\d+: note: left out lttng/,
    /BootProject.img:1:1: note: left out this file/,
  ])('lists %s', (remark) => {
    expect(run.stderr).toMatch(remark)
  })

  test('writes a folder, and does not replace edits in it unasked', async () => {
    const toFolder = (...more) => edgewright(['import', 'plcnext', 'PCWE', '-o', 'plant', ...more], { cwd })
    expect(await toFolder()).toMatchObject({ code: 0, stdout: '' })
    expect(statSync(join(cwd, 'plant/secrets.yaml')).mode & 0o777).toBe(0o600)
    writeFiles(cwd, { 'plant/programs.yaml': '# my code' })
    expect(await toFolder()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('programs.yaml exists and differs'),
    })
    expect((await toFolder('--force')).code).toBe(0)
    expect(parseAll(readFileSync(join(cwd, 'plant/programs.yaml'), 'utf8'))).toHaveLength(4)
  })

  test('and exporting it keeps the meaning', async () => {
    const exported = await edgewright(['export', 'plcnext', '-', '-o', 'back'], { cwd, input: run.stdout })
    expect(exported.code, exported.stderr).toBe(0)
    const file = (path) => readFileSync(join(cwd, 'back', path), 'utf8')
    expect(file('Plc/Gds/wiring.gds.config')).toContain(
      '<Connector startPort="Arp.Plc.Eclr/Lamp" endPort="Arp.Io.AxlC/1.OUT00"/>',
    )
    expect(file('Plc/Esm/PCWE.esm.config')).toContain('priority="3" cycleTime="2500000" watchdogTime="20000000000"')
    expect(file('Plc/Plm/pcwe.plm.config')).toContain('binaryPath="$ARP_PROJECTS_DIR$/Line/libLine.so"')
    expect(file('Services/DataLogger/0-e68.config')).toContain('dst="/opt/plcnext/bottles.db"')
    const again = await importPlcnext([join(cwd, 'back')], {})
    expect(again.errors).toEqual([])
    expect(meaningOf(again.manifests)).toEqual(meaningOf(manifests))
  })

  test('gives Programs that are not Ready until they have source', async () => {
    const control = manifests.filter(({ kind }) => ['Program', 'Task', 'PortConnection', 'IoDevice'].includes(kind))
    const text = (source?) =>
      control
        .map((each) => stringify(each.kind === 'Program' ? { ...each, spec: { ...each.spec, source } } : each))
        .join('---\n')
    await using plant = await startPlant({ manifests: text(), ready: false })
    await expect
      .poll(() => plant.condition('Program', 'main'))
      .toMatchObject({ status: 'False', reason: 'SourceMissing' })
    await plant.apply(text('export function execute() {}'))
    await expect.poll(() => plant.service(plcService).read({ paths: ['Arp.Io.AxlC/1.OUT00'] })).toEqual([true])
  })
})

describe('importing awkward files', () => {
  const esm = (content) => `<EsmConfigurationDocument>\n${content}\n</EsmConfigurationDocument>`
  const task = (name, more = '') => `<Tasks><CyclicTask name="${name}" cycleTime="1000000" ${more}/></Tasks>`
  const importing = (files, ...args) => edgewright(['import', 'plcnext', ...args], { cwd: temporaryFolder(files) })

  test('names file, line and cause of a malformed one, and writes nothing', async () => {
    const run = await importing({ 'a.config': esm(task('A')), 'b.config': esm('<Tasks>') }, '.')
    expect(run).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/b.config:3:\d+: error: this is not well-formed XML/),
    })
  })

  test('keeps a value that a node would refuse, and points at it', async () => {
    const run = await importing({ 'a.config': esm(task('A', '\npriority="31"')) }, 'a.config')
    expect(run).toMatchObject({ code: 1, stderr: expect.stringMatching(/a.config:3:1: error: Task\/a: spec.priority/) })
    expect(parseAll(run.stdout)[0].spec.priority).toBe(31)
  })

  test('follows a variable that it is told, and says which it lacks', async () => {
    const files = {
      'a.config': esm('<Includes><Include path="$ARP_APPS_DIR$/" /></Includes>'),
      'apps/b.config': esm(task('B')),
    }
    expect((await importing(files, 'a.config')).stderr).toContain('with --var ARP_APPS_DIR=FOLDER')
    expect((await importing(files, 'a.config', '--var', 'ARP_APPS_DIR=apps')).stdout).toContain('name: B')
  })

  test('ends on files, folders and structs that hold themselves, and keeps like names apart', async () => {
    const folder = temporaryFolder({
      'a.config': esm(`<Includes><Include path="*.config" /></Includes>${task('Füll_1')}${task('Full-1')}`),
      'b.progmeta': `<MetaConfigurationDocument><Types><Struct type="S"><Fields><Field name="s" type="S" /></Fields></Struct></Types>
        <Program type="P"><Ports><Port name="p" type="S" /></Ports></Program></MetaConfigurationDocument>`,
    })
    symlinkSync('.', join(folder, 'loop'))
    const { manifests, remarks } = await importPlcnext([folder], {})
    expect(manifests.map(({ metadata }) => metadata.name)).toEqual(['p', 'full-1', 'full-1-2'])
    expect(remarks.map(({ message }) => message).join()).toContain('left out <Port name="p">')
  })

  test('refuses a folder without configuration, a missing path and a file that is too large', async () => {
    expect((await importing({ 'notes.txt': 'x' }, '.')).stderr).toContain('there is no PLCnext configuration')
    expect((await importing({}, 'absent')).stderr).toContain('absent:1:1: error: this file does not exist')
    expect((await importing({ 'a.config': ' '.repeat(17 * 1024 * 1024) }, '.')).stderr).toContain('larger than 16 MiB')
  })
})

test('exporting a plant of our own lists what PLCnext has no place for', async () => {
  const { code, stdout, stderr } = await edgewright(['export', 'plcnext', 'examples/plant'], { cwd: repository })
  expect(code).toBe(0)
  expect(stdout).toContain('<Program name="Tank1" programType="Tank" componentName="Arp.Plc.Eclr"/>')
  expect(stderr).toMatch(/control.yaml:\d+:\d+: note: Program\/tank: left out spec.source/)
  expect(stderr).toMatch(/note: Machine\/shift-log: left out/)
})

const corpus = join(shared, 'corpus/plcnext')

describe.skipIf(!existsSync(corpus))('published projects', () => {
  const malformed = {
    'rt-datalogger/Services/DataLogger/data-logger.config': 'a comment must not contain "--"',
    'appexamples-templates/DemoPlcnextProcessTemplate.acf.config': 'must not contain "<"',
    'cli-samples/EmptyWithLibmeta/intermediate/config/EmptyWithLibmeta.libmeta': 'no root element',
  }
  const paths = existsSync(corpus) ? globSync('*/**', { cwd: corpus }) : []
  const wellFormed = paths.filter((path) => !Object.keys(malformed).some((bad) => bad.startsWith(path)))

  test.each(wellFormed)('%s imports, and means the same after an export', async (path) => {
    const { manifests, errors } = await importPlcnext([join(corpus, path)], {})
    expect(errors).toEqual([])
    if (manifests.length > 0) expect(meaningOf((await thereAndBack(manifests)).manifests)).toEqual(meaningOf(manifests))
  })

  test.each(Object.entries(malformed))('%s is refused with its line and cause', async (path, cause) => {
    const { errors } = await importPlcnext([join(corpus, path)], {})
    expect(errors).toMatchObject([
      { message: expect.stringContaining(cause), location: { file: join(corpus, path), line: expect.any(Number) } },
    ])
  })
})
