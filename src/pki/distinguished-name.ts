/** Makes text safe as one value within a DN (RFC 4514). */
export function escapeDnValue(text: string): string {
  return text.replaceAll(
    /["+,;<>\\=\0]|^[ #]| $/g,
    (character) => `\\${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  )
}

function unescaped(value: string): string {
  const bytes = Array.from(value.matchAll(/\\([\da-f]{2})|\\?(.)/gisu), ([, hex, character = '']) =>
    hex ? Buffer.from(hex, 'hex') : Buffer.from(character),
  )
  return Buffer.concat(bytes).toString()
}

/** Equal for DNs that LDAP holds equal: whatever their case, spacing, escapes and order within one level. */
export function normalDn(dn: string): string | undefined {
  const levels: string[][] = [[]]
  const pair = /\s*([A-Za-z][\w-]*|[\d.]+)\s*=\s*(?:"((?:\\.|[^\\"])*)"\s*|((?:\\.|[^\\,;+])*))([,;+]|$)/sy
  for (let separator = ','; separator !== '';) {
    const [, type, quoted, plain = '', next = ''] = pair.exec(dn) ?? []
    if (!type) return undefined
    levels.at(-1)?.push(
      `${type}=${unescaped(quoted ?? plain)
        .normalize('NFKC')
        .trim()
        .replaceAll(/\s+/g, ' ')}`.toLowerCase(),
    )
    if (next === ',' || next === ';') levels.push([])
    separator = next
  }
  return JSON.stringify(levels.map((level) => level.sort()))
}
