import type { Command } from 'commander'
import { kinds } from '../resources/generated/kinds.ts'
import { group } from '../resources/resource.ts'
import { didYouMean } from '../resources/suggestion.ts'

/** Without a name it means every resource of the kind. */
export interface Target {
  kind: string
  name?: string
}

const spellings = new Map(
  Object.entries({
    ...kinds,
    Secret: { plural: 'secrets', shortNames: [] },
    ConfigMap: { plural: 'configmaps', shortNames: ['cm'] },
    Namespace: { plural: 'namespaces', shortNames: ['ns'] },
  }).flatMap(([kind, { plural, shortNames }]) =>
    [kind.toLowerCase(), plural, ...shortNames].map((word) => [word, kind] as const),
  ),
)

function kindsNamed(words: string, command: Command): string[] {
  return words.split(',').flatMap((word) => {
    const bare = word.toLowerCase().replace(`.${group}`, '')
    if (bare === 'all' || bare === 'edgewright') return Object.keys(kinds)
    const remedy = didYouMean(bare, spellings.keys()) || `; use one of ${Object.keys(kinds).join(', ')}`
    return spellings.get(bare) ?? command.error(`error: there is no kind "${word}"${remedy}`)
  })
}

/** Reads `KIND[,KIND…] [NAME…]` or `KIND/NAME…`, as kubectl does. */
export function parseTargets([first = 'all', ...rest]: readonly string[], command: Command): Target[] {
  const pairs = first.includes('/')
    ? [first, ...rest].map((word) => word.split('/'))
    : rest.map((name) => [first, ...name.split('/')])
  if (pairs.length === 0) return kindsNamed(first, command).map((kind) => ({ kind }))
  return pairs.flatMap(([words = '', name = '', ...more]) => {
    if (more.length > 0 || /^\.{0,2}$/.test(name)) command.error('error: name resources as KIND NAME… or as KIND/NAME…')
    return kindsNamed(words, command).map((kind) => ({ kind, name }))
  })
}
