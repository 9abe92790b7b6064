import { spawnSync } from 'node:child_process'
import { chmodSync, cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { edgewright, repository, temporaryFolder } from '../support/command-line.ts'

const requirement = /glibc 2\.34 .* GCC 12 .* Debian 12/
const preloading = (code) => ({ NODE_OPTIONS: `--import data:text/javascript,${encodeURIComponent(code)}` })

/** Runs the launcher as that version of Node would, beside a bundled Node that is this script. */
function launch(version, script) {
  const bundled = `node_modules/node-${process.platform}-${process.arch}/bin/node`
  const folder = temporaryFolder({
    'package.json': '{ "type": "module" }',
    'src/cli/main.ts': 'console.log("own")',
    ...(script && { [bundled]: script }),
  })
  if (script) chmodSync(join(folder, bundled), 0o755)
  cpSync(join(repository, 'bin'), join(folder, 'bin'), { recursive: true })
  const env = preloading(`Object.defineProperty(process.versions, "node", { value: "${version}.0.0" })`)
  return edgewright([], { bin: join(folder, 'bin/edgewright.js'), env })
}

const working = '#!/bin/sh\necho bundled; exit 2'
const withoutLoader = '#!/no/such/loader\n'

test.each([
  [20, 'bundled', 2],
  [24, 'own', 0],
  [25, 'bundled', 2],
  [26, 'own', 0],
])('under Node %i a command runs on the %s Node', async (version, which, code) => {
  expect(await launch(version, working)).toMatchObject({ code, output: `${which}\n` })
})

test('a newer Node runs the command itself where the bundled one cannot start', async () => {
  expect(await launch(25, withoutLoader)).toMatchObject({ code: 0, output: 'own\n' })
})

test.each([
  ['has no loader for it, as with musl', withoutLoader],
  ['lacks one of its libraries', '#!/bin/sh\nexit 127'],
])('where the bundled Node is needed and the system %s, the requirement is named', async (_case, script) => {
  expect(await launch(20, script)).toMatchObject({ code: 1, stderr: expect.stringMatching(requirement) })
})

test('a system library that is too old for the sandbox is named, with no stack trace', () => {
  const message = 'libstdc++.so.6: version `GLIBCXX_3.4.30` not found'
  const env = preloading(
    `process.dlopen = () => { throw Object.assign(new Error("${message}"), { code: "ERR_DLOPEN_FAILED" }) }`,
  )
  const sandbox = ['--import', './bin/load-typescript.js', 'src/sandbox/isolates/isolate.ts']
  const { status, stderr } = spawnSync(process.execPath, sandbox, { cwd: repository, env, encoding: 'utf8' })
  expect([status, stderr]).toEqual([1, expect.stringContaining(`a system library is too old: ${message}`)])
  expect(stderr).toMatch(requirement)
  expect(stderr).not.toMatch(/^\s+at /m)
})
