import { readdirSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import type { FileAccess } from './file-access.ts'

/** What Notepad, TextEdit and Word add to a name. Windows hides it. */
const addedExtension = /\.(txt|rtf|docx?)$/i

export function withoutAddedExtension(name: string): string {
  return name.replace(addedExtension, '')
}

/** The file of which an editor or a merge tool has left this copy, if the name is that of such a copy. */
export function originalOfBackup(name: string): string | undefined {
  const original = name.replace(/^#(.+)#$/, '$1').replace(/(~|\.(bak|orig|old))$/i, '')
  return original === name ? undefined : original
}

export function exists(path: string, access: FileAccess): boolean {
  try {
    return Boolean(access.real(path))
  } catch {
    return false
  }
}

/** The path that exists and that Windows shows as `path`: in another case, or with an extension that it hides. */
export function pathAsSaved(path: string, access: FileAccess): string | undefined {
  if (exists(path, access)) return path
  const folder = dirname(path) === path ? undefined : pathAsSaved(dirname(path), access)
  if (folder === undefined) return undefined
  const wanted = basename(path).toLowerCase()
  try {
    const name = readdirSync(access.real(folder)).find((each) =>
      [each, withoutAddedExtension(each)].some((shown) => shown.toLowerCase() === wanted),
    )
    return name && exists(join(folder, name), access) ? join(folder, name) : undefined
  } catch {
    return undefined
  }
}
