import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { repository } from './command-line.ts'

/** Others' files, which lie beside the checkout and never in it. */
export const shared = join(repository, '../shared')
export const hasShared = existsSync(shared)
