export const identifier = (name: string): string =>
  name.replaceAll(/-(.)/g, (_match, letter: string) => letter.toUpperCase())

export const importType = (type: string, from: string): string => `import type { ${type} } from '${from}'\n`
