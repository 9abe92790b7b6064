import { execFileSync, spawnSync } from 'node:child_process'
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { bundleFiles, plcnextInfo, verdictOf } from '../support/apps.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { isAlive } from '../support/processes.ts'
import { filesIn } from '../support/workloads.ts'

const built = temporaryFolder({
  'answer.c': 'int answer(void) { return 42; }',
  'tool.c': '#include <stdio.h>\nint answer(void);\nint main(void) { printf("%d\\n", answer()); }',
})
execFileSync('gcc', ['-shared', '-fPIC', '-o', 'libanswer.so', 'answer.c'], { cwd: built })
execFileSync('gcc', ['-o', 'answer', 'tool.c', '-L.', '-lanswer'], { cwd: built })

const daemon = (version) => `#!/bin/sh
echo "${version} as $(id -u) with [$1] [$2], and $(answer)"
echo "$APPTEMPDIRECTORY" > "$APPDATADIRECTORY/temporary"
echo $$ > "$APPDATADIRECTORY/state/pid"
sleep 600 &
echo $! > "$APPDATADIRECTORY/state/child"
wait`

function meter(version, { update, code = daemon(version), script = 'echo "$1" > "$3/updated"' }: any = {}) {
  const info = plcnextInfo(version, {
    cmdtools: [{ path: '/bin/answer' }],
    sharedlibs: [{ libpath: '/lib/libanswer.so' }],
    linuxdaemons: [{ path: '/bin/meter', cmdargs: `"two words" $(id)`, starttime: '50' }],
    datastorage: {
      persistentdata: true,
      temporarydata: true,
      directoriesToCreate: { persistent: [{ path: 'state' }] },
    },
    updateconfigs: update && { autoupdate_enabled: true, ...update },
  })
  const texts = bundleFiles({
    'meter/app_info.json': info,
    'meter/bin/meter': code,
    'meter/updated.sh': `#!/bin/sh\n${script}`,
  })
  return {
    ...texts,
    'meter/bin/answer': readFileSync(join(built, 'answer')),
    'meter/lib/libanswer.so': readFileSync(join(built, 'libanswer.so')),
  }
}

let plant: Plant
const dataFile = (name) => join(plant.agentDir, 'native/apps/meter/data', name)
const stored = (name) => readFileSync(dataFile(name), 'utf8').trim()
const pid = () => Number(stored('state/pid'))
const logs = async () => (await plant.cli('logs', 'app/meter')).stdout
const verdict = () => verdictOf(plant, 'meter')
/** Waits until the daemon that runs is of this version. */
const serves = (version) =>
  expect
    .poll(() => readFileSync(readFileSync(`/proc/${pid()}/cmdline`, 'utf8').split('\0')[1], 'utf8'))
    .toContain(`"${version} as`)

beforeAll(async () => {
  const parent = temporaryFolder()
  chmodSync(parent, 0o755)
  const others = [
    resource('Machine', 'notes', {
      source: `await storage.setValue('a', 1); await database.query('CREATE TABLE IF NOT EXISTS a (b)')`,
    }),
    resource('Component', 'records', {}),
  ]
  plant = await startPlant({
    args: ['--native-apps'],
    dataDir: join(parent, 'data'),
    manifests: {
      ...meter('1.0'),
      'others.yaml': manifests(...others),
      'plant.yaml': manifests(resource('App', 'meter', { bundle: { path: 'meter' } })),
    },
  })
})
afterAll(() => plant?.stop())

test('a daemon runs unprivileged, with its arguments, tools, libraries and storage', async () => {
  await expect.poll(logs).toContain('App/meter meter: 1.0 as 65534 with [two words] [$(id)], and 42')
  expect(readFileSync(`/proc/${pid()}/status`, 'utf8')).toMatch(/CapEff:\s0+\n[^]*NoNewPrivs:\s1/)
  expect(existsSync(stored('temporary'))).toBe(true)
})

test("its user can read none of the node's own files", () => {
  const files = readdirSync(plant.dataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name))
  const { stdout } = spawnSync('sh', ['-c', 'for file; do [ -r "$file" ] && echo "$file"; done', 'sh', ...files], {
    uid: 65_534,
    gid: 65_534,
    encoding: 'utf8',
  })
  const readable = stdout.trim().split('\n')
  expect(readable).toContain(dataFile('temporary'))
  expect(readable.filter((file) => !file.includes('/native/apps/meter/'))).toEqual([])
})

test('it is started again when it ends, and adopted after a crash of the agent', async () => {
  const first = pid()
  process.kill(first, 'SIGKILL')
  await expect.poll(() => pid() > 0 && pid() !== first).toBe(true)
  const second = pid()
  await plant.crash()
  await plant.start()
  expect([pid(), isAlive(second)]).toEqual([second, true])
})

test('an update needs autoupdate_enabled and a higher version, and otherwise touches nothing', async () => {
  const before = pid()
  await plant.save(meter('1.1'))
  await expect.poll(verdict).toContain('does not set updateconfigs.autoupdate_enabled')
  await plant.save(meter('0.9', { update: {} }))
  await expect.poll(verdict).toContain('the installed version is higher')
  expect([pid(), isAlive(before)]).toEqual([before, true])
})

test('an update that does not start brings the old version back, with its data', async () => {
  writeFileSync(dataFile('readings'), '17')
  await plant.save(meter('1.2', { update: {}, code: '#!/bin/sh\necho no sensor; exit 3' }))
  await expect.poll(verdict).toMatch(/^InstallFailed: .*does not stay up \(exit code 3\)/)
  await serves('1.0')
  await expect.poll(() => stored('readings')).toBe('17')
  expect(await logs()).toContain('no sensor')
})

test('an update keeps or discards the data as it says, and runs its script', async () => {
  await plant.apply(meter('1.3', { update: { keep_persistentdata: true, post_updatescript: '/updated.sh' } }))
  await serves('1.3')
  expect([stored('readings'), stored('updated')]).toEqual(['17', '00000000000042'])
  await plant.apply(meter('1.4', { update: {} }))
  await serves('1.4')
  expect(existsSync(dataFile('readings'))).toBe(false)
})

test('a newer version does not wait for a daemon that will not stop for the one before it', async () => {
  const update = { keep_persistentdata: true }
  const stubborn = `trap 'cd "$APPDATADIRECTORY"; touch asked; sleep 25; touch waited-for' TERM`
  const code = daemon('1.4.1').replace('\n', `\n${stubborn}\n`)
  await plant.apply(meter('1.4.1', { update, code }))
  await serves('1.4.1')
  await plant.save(meter('1.4.2', { update }))
  await expect.poll(() => existsSync(dataFile('asked'))).toBe(true)
  await plant.apply(meter('1.4.3', { update }))
  await serves('1.4.3')
  expect(existsSync(dataFile('waited-for'))).toBe(false)
})

test('a newer version replaces one whose update script hangs', async () => {
  const update = { keep_persistentdata: true, post_updatescript: '/updated.sh' }
  await plant.save(meter('1.5', { update, script: 'echo $$ > "$3/stuck"; exec sleep 600' }))
  await expect.poll(() => existsSync(dataFile('stuck'))).toBe(true)
  await plant.save(meter('1.6', { update }))
  await serves('1.6')
  await plant.ready('App', 'meter')
  expect(isAlive(Number(stored('stuck')))).toBe(false)
})

test('removal leaves nothing behind', async () => {
  await expect.poll(() => Number(stored('state/child'))).toBeGreaterThan(0)
  const [processes, temporary] = [[pid(), Number(stored('state/child'))], stored('temporary')]
  await plant.save({ 'plant.yaml': null })
  await expect.poll(() => plant.get('App', 'meter')).toBeUndefined()
  expect(processes.filter(isAlive)).toEqual([])
  expect(filesIn(join(temporary, '..')).filter((name) => name.startsWith(temporary.split('/').at(-1)))).toEqual([])
  expect(['apps', 'bin', 'lib'].flatMap((folder) => filesIn(join(plant.agentDir, 'native', folder)))).toEqual([])
})
