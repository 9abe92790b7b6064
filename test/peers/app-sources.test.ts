import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { linkSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { readArchive, readBundleAt } from '../../src/bundles/archives/archives.ts'
import { BundleError } from '../../src/bundles/bundle.ts'
import { verdictOf } from '../support/apps.ts'
import { temporaryFolder, writeFiles } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { answerOf } from '../support/workloads.ts'

const manifest = (version) => JSON.stringify({ name: 'a', version })

function squash(folder, ...flags) {
  const image = join(temporaryFolder(), 'a.app')
  execFileSync('mksquashfs', [folder, image, '-quiet', '-no-progress', '-processors', '1', ...flags])
  return readFileSync(image)
}

describe('archives of the usual tools', () => {
  const folder = temporaryFolder({
    'manifest.json': manifest('1.0.0'),
    empty: '',
    'größe/random.bin': randomBytes(300_000),
    'größe/zeros.bin': Buffer.alloc(400_000),
    'whole-blocks.bin': Buffer.alloc(2 ** 18, 'ab'),
    [`${'long/'.repeat(30)}name`]: 'deep',
    ...Object.fromEntries(
      Array.from({ length: 700 }, (_none, index) => [`many/file-${index}`, `text ${index}`.repeat(index)]),
    ),
  })
  symlinkSync('größe/random.bin', join(folder, 'soft'))
  linkSync(join(folder, 'manifest.json'), join(folder, 'hard'))
  execFileSync('chmod', ['+x', join(folder, 'empty')])
  const summary = (bundle) =>
    Object.fromEntries(
      [...bundle].map(([path, { bytes, executable }]) => [path, `${executable} ${bytes.toString('base64')}`]),
    )

  test.each([
    [[]],
    [['-comp', 'zstd']],
    [['-no-fragments']],
    [['-always-use-fragments', '-b', '4096']],
    [['-noI', '-noD', '-noF']],
  ])('mksquashfs %j reads as the folder does', async (flags) => {
    expect(summary(await readArchive(squash(folder, ...flags)))).toEqual(summary(await readBundleAt(folder)))
  })

  test('and so does tar', async () => {
    const archive = execFileSync('tar', ['-czf', '-', '-C', folder, '.'])
    expect(summary(await readArchive(archive))).toEqual(summary(await readBundleAt(folder)))
  })

  test('another compression, and a link that leads out, are refused by name', async () => {
    const small = temporaryFolder({ 'manifest.json': manifest('1.0.0') })
    await expect(readArchive(squash(small, '-comp', 'xz'))).rejects.toThrow('compressed with xz')
    symlinkSync('../outside', join(small, 'link'))
    await expect(readArchive(squash(small))).rejects.toThrow('leads out of the bundle')
  })

  test('a damaged image is read or refused, and never worse', async () => {
    const image = squash(
      temporaryFolder({ 'manifest.json': manifest('1.0.0'), 'a/b': 'text' }),
      '-noI',
      '-noD',
      '-noF',
      '-nopad',
    )
    const damage = fc.array(fc.tuple(fc.nat(image.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 })
    await fc.assert(
      fc.asyncProperty(damage, async (changes) => {
        const damaged = Buffer.from(image)
        for (const [at, byte] of changes) damaged[at] = byte
        await readArchive(damaged).catch((error) => expect(error).toBeInstanceOf(BundleError))
      }),
      { seed: 1, numRuns: 500 },
    )
  })
})

test('a bundle comes from a SquashFS file, and from Git by tag', async () => {
  const repository = temporaryFolder()
  const git = (...args) =>
    execFileSync('git', ['-C', repository, '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      stdio: 'pipe',
    })
  git('init')
  for (const version of ['1.0.0', '2.0.0']) {
    writeFiles(repository, { 'apps/a/manifest.json': manifest(version), 'apps/a/index.html': version })
    git('add', '.')
    git('commit', '-m', version)
    git('tag', `v${version}`)
  }
  const fromGit = (tag) =>
    manifests(resource('App', 'cloned', { bundle: { git: { url: repository, ref: { tag }, path: 'apps/a' } } }))
  await using plant = await startPlant({
    manifests: {
      'a.app': squash(join(repository, 'apps/a')),
      'image.yaml': manifests(resource('App', 'image', { bundle: { path: 'a.app' } })),
      'plant.yaml': fromGit('v1.0.0'),
    },
  })
  const page = async (name) => (await answerOf(plant.fetch(`/apps/${name}/`))).body
  expect([await page('image'), await page('cloned')]).toEqual(['2.0.0', '1.0.0'])
  await plant.save(fromGit('v9'))
  await expect.poll(() => verdictOf(plant, 'cloned')).toMatch(/^FetchFailed/)
  expect(await page('cloned')).toBe('1.0.0')
  await plant.apply(fromGit('v2.0.0'))
  expect(await page('cloned')).toBe('2.0.0')
})
