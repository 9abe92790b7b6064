import { mkdtempSync, readdirSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { openDatabase } from './database.ts'
import { versionedFile } from './versioned-file.ts'

const newFile = () => join(mkdtempSync(join(tmpdir(), 'store-')), 'store')

describe('a database', () => {
  const first = "CREATE TABLE notes (text); INSERT INTO notes VALUES ('kept')"
  const second = "ALTER TABLE notes ADD COLUMN shift DEFAULT 'day'"

  it('is migrated once, and only its owner can read it', () => {
    const file = newFile()
    openDatabase(file, { migrations: [first] }).close()
    openDatabase(file, { migrations: [first, second] }).close()
    using database = openDatabase(file, { migrations: [first, second] })
    expect(database.prepare('SELECT * FROM notes').all()).toEqual([{ text: 'kept', shift: 'day' }])
    expect(statSync(file).mode & 0o777).toBe(0o600)
  })

  it('is left as it was by a migration that fails', () => {
    const file = newFile()
    openDatabase(file, { migrations: [first] }).close()
    expect(() => openDatabase(file, { migrations: [first, 'DELETE FROM notes; nonsense'] })).toThrow('syntax error')
    using database = openDatabase(file, { migrations: [first] })
    expect(database.prepare('SELECT * FROM notes').all()).toEqual([{ text: 'kept' }])
  })

  it('is refused where a later release wrote it', () => {
    const file = newFile()
    openDatabase(file, { migrations: [first, second] }).close()
    expect(() => openDatabase(file, { migrations: [first] })).toThrow(
      'has format version 2, and this release reads up to 1',
    )
  })
})

describe('a JSON file', () => {
  const toList = (older) => [older]

  it('is migrated from an older format and refused in a newer one', async () => {
    const file = newFile()
    expect(await versionedFile(file).read()).toBeUndefined()
    await versionedFile(file).write('kept')
    expect(await versionedFile(file, [toList]).read()).toEqual(['kept'])
    await versionedFile(file, [toList]).write(['kept'])
    await expect(versionedFile(file).read()).rejects.toThrow('has format version 2')
  })

  it('holds the last of many writes, and nothing is left beside it', async () => {
    const file = newFile()
    const store = versionedFile(file)
    await Promise.all([1, 2, 3, 4, 5].map((n) => store.write(n)))
    expect(await store.read()).toBe(5)
    expect(readdirSync(dirname(file))).toEqual(['store'])
  })
})
