import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { repository, temporaryFolder } from '../support/command-line.ts'
import { userEnvironment } from './user-environment.ts'

const { PATH } = userEnvironment
const npm = (cwd, ...args) =>
  execFileSync('npm', [...args, '--no-audit', '--no-fund'], {
    cwd,
    env: userEnvironment,
    encoding: 'utf8',
    stdio: 'pipe',
  })
const nobody = 65_534
const isRoot = process.getuid!() === 0

function tarball() {
  const folder = temporaryFolder()
  const [{ filename, files }] = Object.values<any>(
    JSON.parse(npm(repository, 'pack', '--json', '--pack-destination', folder)),
  )
  return { path: join(folder, filename), files: files.map(({ path }) => path) as string[] }
}

/** The working tree as a repository of its own, so that what is not committed yet is tested too. */
function gitUrl() {
  const folder = temporaryFolder()
  const tracked = execFileSync('git', ['ls-files', '-zco', '--exclude-standard'], { cwd: repository, encoding: 'utf8' })
  for (const file of tracked.split('\0').filter((each) => each && existsSync(join(repository, each))))
    cpSync(join(repository, file), join(folder, file), { recursive: true, verbatimSymlinks: true })
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@localhost']
  for (const args of [['init'], ['add', '-A'], ['commit', '-m', 'All']])
    execFileSync('git', [...identity, ...args], { cwd: folder, stdio: 'pipe' })
  return `git+file://${folder}`
}

test('the package holds no tests, tools or documentation but the README', () => {
  const { files } = tarball()
  expect(new Set(files.map((file) => file.split('/')[0]))).toEqual(
    new Set(['README.md', 'package.json', 'bin', 'crds', 'examples', 'manifests', 'src', 'types']),
  )
  expect(files.filter((file) => /\.test\.ts$|\.edgewright\//.test(file))).toEqual([])
})

describe.each([
  ['a tarball', () => tarball().path],
  ['a git URL', gitUrl],
])('installed from %s', (_name, source) => {
  test('it runs init, test and up for a user who is not root', { timeout: 600_000 }, async () => {
    const home = temporaryFolder({ 'package.json': '{}' })
    npm(home, 'install', '--omit=dev', '--prefer-offline', source())
    for (const tool of ['vitest', 'typescript', 'oxlint'])
      expect(existsSync(join(home, 'node_modules', tool))).toBe(false)
    if (isRoot) execFileSync('chown', [`${nobody}:${nobody}`, home])
    const options = { cwd: home, env: { PATH, HOME: home, TMPDIR: home }, ...(isRoot && { uid: nobody, gid: nobody }) }
    const command = join(home, 'node_modules/.bin/edgewright')
    execFileSync(command, ['init', 'plant'], options)
    expect(execFileSync(command, ['test', 'plant'], options).toString()).toMatch(/passed/)

    const ports = ['api', 'hub', 'http', 'https'].flatMap((name) => [`--${name}-port`, '0'])
    for (const path of ['plant', 'node_modules/edgewright/examples/plant']) {
      const up = spawn(command, ['up', path, ...ports], options)
      const ended = once(up, 'exit')
      let output = ''
      for (const stream of [up.stdout, up.stderr]) stream.on('data', (text) => (output += text))
      try {
        await expect.poll(() => output).toMatch(/^All \d+ resources are Ready/m)
        const { api } = JSON.parse(readFileSync(join(home, '.edgewright/endpoints.json'), 'utf8'))
        expect(execFileSync('curl', ['-ksSf', '--noproxy', '*', '-L', `${api}/console/`]).toString()).toContain(
          '<title>',
        )
      } finally {
        up.kill('SIGINT')
      }
      expect(await ended).toEqual([0, null])
    }
  })
})
