// A field driver is a folder, named after the field of an IoDevice that chooses it.
import { existsSync, readdirSync } from 'node:fs'
import { identifier, importType } from './source-text.ts'

export interface DriverFolder {
  name: string
  path: string
  /** Its field in the spec. */
  key: string
}

export function driverFolders(): DriverFolder[] {
  return readdirSync('src/field/drivers')
    .sort()
    .map((name) => ({ name, path: `src/field/drivers/${name}`, key: identifier(name) }))
}

/** The lists of all drivers, and of their links, which load only when they are asked for. */
export function driverLists(): Record<string, string> {
  const folders = driverFolders()
  const linked = folders.filter(({ path }) => existsSync(`${path}/link.ts`))
  const keyType = importType('DriverKey', '../../protocol/parts/io-device.ts')
  return {
    'src/field/generated/drivers.ts': [
      keyType + importType('FieldDriver', '../field-driver.ts'),
      ...folders.map(({ name, key }) => `import ${key} from '../drivers/${name}/driver.ts'\n`),
      '\nexport const fieldDrivers: { [Key in DriverKey]: FieldDriver<Key> } = {\n',
      ...folders.map(({ key }) => `  ${key},\n`),
      '}\n',
    ].join(''),
    'src/field/generated/links.ts': [
      keyType + importType('OpenLink', '../io-link.ts'),
      '\nexport const fieldLinks: Partial<Record<DriverKey, () => Promise<{ default: OpenLink }>>> = {\n',
      ...linked.map(({ name, key }) => `  ${key}: () => import('../drivers/${name}/link.ts'),\n`),
      '}\n',
    ].join(''),
  }
}
