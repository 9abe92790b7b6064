import { execFileSync } from 'node:child_process'
import { spawnSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { GitServer } from '../support/git-server.ts'
import { type Plant, startPlant } from '../support/plant.ts'

const hasGit = !spawnSync('git', ['--version']).error
const sources = '/apis/edgewright.io/v1/namespaces/default/gitsources'
const resource = (kind: string, name: string, spec: object, metadata = {}) =>
  JSON.stringify({ apiVersion: 'edgewright.io/v1', kind, metadata: { name, ...metadata }, spec })
const code = (answer: string) => `route('GET', 'say', async () => new RouteResult({ answer: '${answer}' }))`
const machine = (name: string, answer = name, metadata = {}) =>
  resource('Machine', name, { source: code(answer) }, metadata)

describe.skipIf(!hasGit)('a GitSource', () => {
  let plant: Plant
  let git: GitServer
  let first: string

  const patch = (path: string, json: object) =>
    plant.api(path, { json, method: 'PATCH', headers: { 'content-type': 'application/merge-patch+json' } })
  const follow = (spec: object) => patch(`${sources}/plant`, { spec })
  const login = (values = {}) => patch('/api/v1/namespaces/default/secrets/git', git.secret('default', values))
  const machines = async () => (await plant.list('Machine')).map(({ metadata }) => metadata.name)
  const answer = async (name: string) => (await plant.fetch(`/v1/machine/${name}/production/call/say`)).text()
  const says = (pattern: RegExp) =>
    expect
      .poll(() => plant.condition('GitSource', 'plant').then((ready) => `${ready?.reason}: ${ready?.message}`))
      .toMatch(pattern)
  const applied = (commit: string) => says(new RegExp(`^Applied: commit ${commit.slice(0, 12)}`))

  beforeAll(async () => {
    ;[plant, git] = await Promise.all([startPlant(), GitServer.start()])
    await plant.api('/api/v1/namespaces/default/secrets', { json: git.secret('default') })
  })
  afterAll(() => Promise.all([plant?.stop(), git?.[Symbol.asyncDispose]()]))

  it("applies its path over https, inlines files, passes over others' documents, and shows the commit", async () => {
    first = git.commit({
      'site/a.json': resource('Machine', 'a', { sourceFrom: { file: 'a.ts' } }),
      'site/a.ts': code('one'),
      'site/b.json': machine('b'),
      'site/web.yaml': 'apiVersion: apps/v1\nkind: Deployment\nmetadata: { name: web }',
      'site/typed.yaml': 'title: “Line 1”',
      'elsewhere/c.json': machine('c'),
    })
    git.run('tag', '--annotate', '--message=first', 'v1')
    const spec = { url: git.url, secretRef: { name: 'git' }, path: 'site', interval: '1s' }
    await plant.api(sources, { json: JSON.parse(resource('GitSource', 'plant', spec)) })
    await applied(first)
    await says(/is applied\. site\/typed.yaml:1:8: warning: .*typographic quote/)
    await plant.ready()
    expect((await plant.get('GitSource', 'plant')).status.appliedCommit).toBe(first)
    expect([await machines(), await answer('a')]).toEqual([['a', 'b'], '{"answer":"one"}'])
  })

  it('corrects drift', async () => {
    await patch('/apis/edgewright.io/v1/namespaces/default/machines/a', { spec: { source: code('by hand') } })
    await plant.cli('delete', 'machine', 'b', '--no-wait')
    await expect.poll(async () => (await plant.get('Machine', 'a')).spec.source).toBe(code('one'))
    await expect.poll(machines).toEqual(['a', 'b'])
    await expect.poll(async () => (await plant.api('/api/v1/events')).text()).toContain('DriftCorrected')
  })

  it('prunes only when told to, and only what it applied', async () => {
    await plant.api('/apis/edgewright.io/v1/namespaces/default/machines', { json: JSON.parse(machine('manual')) })
    await applied(git.commit({ 'site/b.json': null }))
    expect(await machines()).toEqual(['a', 'b', 'manual'])
    await follow({ prune: true })
    await expect.poll(machines).toEqual(['a', 'manual'])
  })

  it.each([
    ['an unparsable file', { 'site/bad.yaml': 'kind: [' }, /site\/bad.yaml:1/],
    [
      'code that does not compile',
      { 'site/bad.yaml': resource('Machine', 'bad', { source: 'route(' }) },
      /Machine\/bad/,
    ],
    ['another namespace', { 'site/bad.yaml': machine('bad', '', { namespace: 'other' }) }, /only into its own/],
    ['a Namespace', { 'site/bad.yaml': 'apiVersion: v1\nkind: Namespace\nmetadata: { name: x }' }, /only into its own/],
  ])('applies and deletes nothing of a commit with %s', async (_what, files, cause) => {
    const commit = git.commit({ ...files, 'site/a.json': '', 'site/new.json': machine('new') })
    await says(new RegExp(`^InvalidCommit: nothing of commit ${commit.slice(0, 12)} was applied: .*${cause.source}`))
    expect(await machines()).toEqual(['a', 'manual'])
  })

  it('reads no file outside the repository', async () => {
    symlinkSync(join(temporaryFolder({ 'out.json': machine('out') }), 'out.json'), join(git.folder, 'site/link.json'))
    await says(new RegExp(`${git.commit({ 'site/bad.yaml': null }).slice(0, 12)} was applied: .*link.json`))
  })

  it('deletes nothing when its path is gone, its server is down or its login is refused', async () => {
    await says(new RegExp(`^InvalidCommit: nothing of commit ${git.commit({ site: null }).slice(0, 12)}`))
    git.isDown = true
    await says(/^FetchFailed: .*503/)
    git.isDown = false
    await login({ password: 'wrong' })
    await says(/^FetchFailed: the server refused the login/)
    await login({ 'ca.crt': '' })
    await says(/^FetchFailed: the server's certificate is not trusted/)
    await login()
    await follow({ ref: { branch: 'missing' } })
    await says(/^FetchFailed: the repository has no such branch/)
    expect(await machines()).toEqual(['a', 'manual'])
  })

  it('refuses a commit that is too large to check out', async () => {
    const blob = git.run('hash-object', '-w', join(temporaryFolder({ zeros: Buffer.alloc(2 ** 20) }), 'zeros'))
    for (let index = 0; index <= 256; index++)
      git.run('update-index', '--add', '--cacheinfo', `100644,${blob},big${index}`)
    git.run('branch', 'large', git.run('commit-tree', '-m', 'large', git.run('write-tree')))
    git.run('reset', '--quiet')
    await follow({ ref: { branch: 'large' } })
    await says(/^FetchFailed: the commit has more than 256 MiB/)
  })

  it('refuses a commit of too many files', async () => {
    const blob = git.run('hash-object', '-w', join(temporaryFolder({ empty: '' }), 'empty'))
    const treeOf = (count, entry) => {
      const input = Array.from({ length: count }, (_none, index) => `${entry}\t${index}\n`).join('')
      return String(execFileSync('git', ['mktree'], { cwd: git.folder, input })).trim()
    }
    const tree = treeOf(101, `040000 tree ${treeOf(1000, `100644 blob ${blob}`)}`)
    await follow({ ref: { branch: 'missing' } })
    await says(/no such branch/)
    git.run('branch', 'crowded', git.run('commit-tree', '-m', 'crowded', tree))
    await follow({ ref: { branch: 'crowded' } })
    await says(/^FetchFailed: the commit has more than .*100,?000 files/)
  })

  it('takes no submodule for an empty folder, and logs in with a token too', async () => {
    await login({ password: 'wrong', bearerToken: 'open sesame\n' })
    git.run('update-index', '--add', '--cacheinfo', `160000,${first},site`)
    git.run('branch', 'nested', git.run('commit-tree', '-m', 'nested', git.run('write-tree')))
    git.run('reset', '--quiet')
    await follow({ ref: { branch: 'nested' } })
    await says(/^FetchFailed: site is a submodule/)
    expect(await machines()).toEqual(['a', 'manual'])
  })

  it('follows a tag, a commit, and a branch of a local path', async () => {
    await follow({ ref: { branch: null, tag: 'v1' } })
    await applied(first)
    git.run('checkout', '--quiet', '-b', 'next')
    const next = git.commit({ 'site/d.json': machine('d') })
    await follow({ ref: { tag: null, commit: next } })
    await applied(next)
    expect(await machines()).toEqual(['d', 'manual'])
    await follow({ url: git.folder, secretRef: null, ref: { commit: null, branch: 'next' } })
    await applied(git.commit({ 'site/e.json': machine('e') }))
  })

  it('changes nothing while suspended, and leaves what it applied when it is deleted', async () => {
    await follow({ suspend: true })
    await says(/^Suspended/)
    git.commit({ 'site/e.json': null })
    await plant.cli('delete', 'gitsource', 'plant')
    expect(await machines()).toEqual(['d', 'e', 'manual'])
  })
})
