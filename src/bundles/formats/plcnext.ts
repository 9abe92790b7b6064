import * as z from 'zod/mini'
import { compareVersions, versionNumbers } from '../../resources/version-numbers.ts'
import { fileIn, jsonIn, listOf, manifestNames } from '../bundle-json.ts'
import { BundleError, bundlePath } from '../bundle.ts'
import { type AppInput, type AppReader, checkSettingNames } from './app-reader.ts'

const file = manifestNames.plcnext
const filled = z.string().check(z.minLength(1, 'must not be empty'))
const path = z.string().check(z.regex(/^[\w./-]+$/, 'must be a path of letters, digits, _, - and .'))
const folders = listOf(z.object({ path }))
const usualServices = ['EHMI', 'DATALOGGER', 'IEC', 'OPCUA', 'FWM']

const manifestShape = z.object({
  plcnextapp: z.object({
    name: filled,
    identifier: z.string().check(z.regex(/^\w[\w.-]{0,63}$/, 'must be 14 digits, or one word')),
    version: z.string().check(z.regex(/\d/, 'must hold a number, such as 1.0.0')),
    target: filled,
    minfirmware_version: z.string().check(z.regex(/^\d+\.\d+\.\d+/, 'must be three numbers, such as 23.0.0')),
  }),
  cmdtools: listOf(z.object({ path })),
  sharedlibs: listOf(z.object({ libpath: path })),
  linuxdaemons: listOf(
    z.object({
      path,
      cmdargs: z.string(),
      starttime: z.string().check(z.regex(/^\d+$/, 'must be digits')),
      initScriptTemplate: z.optional(path),
    }),
  ),
  plcnextservices: listOf(
    z.object({ service: z.string(), action: z.enum(['MUST_HAVE', 'MUST_NOT_HAVE', 'EXCLUSIVE_ACCESS']) }),
  ),
  datastorage: z.optional(
    z.object({
      persistentdata: z.boolean(),
      temporarydata: z.boolean(),
      directoriesToCreate: z.optional(z.object({ persistent: folders, temporary: folders })),
    }),
  ),
  updateconfigs: z.optional(
    z.object({
      autoupdate_enabled: z.boolean(),
      keep_persistentdata: z.optional(z.boolean()),
      keep_temporarydata: z.optional(z.boolean()),
      post_updatescript: z.optional(z.string()),
    }),
  ),
  engineerapp: z.optional(z.unknown()),
  plcnextextensions: z.optional(z.unknown()),
  ocicontainer: z.optional(z.unknown()),
})
type AppInfo = z.infer<typeof manifestShape>

const foreignParts = {
  engineerapp:
    'a PLCnext Engineer project needs the vendor\'s firmware; bring its configuration over with "edgewright import plcnext"',
  plcnextextensions: "a C++ extension needs the vendor's firmware",
  ocicontainer: 'its units need systemd and Quadlet; describe the containers in an app-definition.json',
}

/** `2025.0.0` and `25.0.0` are the same firmware. */
const firmwareOf = (text: string): number[] =>
  versionNumbers(text).map((number, index) => (index === 0 ? number % 2000 : number))

function checkRequirements({ plcnextapp, plcnextservices }: AppInfo, { node, bundleOnly }: AppInput): void {
  const unmet = (message: string): BundleError => new BundleError(file, message, 'RequirementNotMet')
  const { deviceType, firmwareVersion, services = usualServices } = node
  if (deviceType && !plcnextapp.target.split(',').some((target) => target.trim() === deviceType))
    throw unmet(`it is for ${plcnextapp.target}, and the EdgeNode's apps.deviceType is ${deviceType}`)
  if (firmwareVersion && compareVersions(firmwareOf(firmwareVersion), firmwareOf(plcnextapp.minfirmware_version)) < 0) {
    throw unmet(
      `it needs firmware ${plcnextapp.minfirmware_version}, and the EdgeNode's apps.firmwareVersion is ${firmwareVersion}`,
    )
  }
  for (const { service, action } of bundleOnly ? [] : plcnextservices) {
    const isNeeded = action === 'MUST_HAVE'
    // Exclusive access means that the node's own service keeps off.
    if (services.includes(service) !== isNeeded)
      throw unmet(
        `it says ${action} ${service}, and the EdgeNode's apps.services ${isNeeded ? 'lacks' : 'has'} that service`,
      )
  }
}

/** Split as a shell would, but nothing is expanded or run. */
function argumentsOf(text: string): string[] {
  return (text.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? []).map((word) =>
    word.replaceAll(/"([^"]*)"|'([^']*)'/g, '$1$2'),
  )
}

export const readPlcnext: AppReader = (input) => {
  const { bundle } = input
  const info = jsonIn(bundle, file, manifestShape)
  const {
    plcnextapp: { name, identifier, version },
    datastorage,
    updateconfigs: update,
  } = info
  checkSettingNames(input.settings, [])
  for (const [part, cause] of Object.entries(foreignParts))
    if (Object.keys(Reflect.get(info, part) ?? {}).length > 0)
      throw new BundleError(file, `${part}: ${cause}`, 'Unsupported')
  checkRequirements(info, input)
  const foldersOf = (sort: 'persistent' | 'temporary'): string[] | undefined =>
    datastorage?.[`${sort}data`]
      ? (datastorage.directoriesToCreate?.[sort].map((each) => bundlePath(each.path, file)) ?? [])
      : undefined
  const script =
    update?.post_updatescript && update.post_updatescript !== 'n/a'
      ? fileIn(bundle, file, update.post_updatescript)
      : undefined
  return {
    version,
    label: name,
    warnings: info.linuxdaemons.flatMap((each) =>
      each.initScriptTemplate
        ? [`initScriptTemplate of ${each.path} is not used; the agent supervises the daemon itself`]
        : [],
    ),
    program: {
      format: 'plcnext',
      identifier,
      numbers: versionNumbers(/\((.*)\)/.exec(version)?.[1] ?? version),
      tools: info.cmdtools.map((each) => fileIn(bundle, file, each.path)),
      libraries: info.sharedlibs.map((each) => fileIn(bundle, file, each.libpath)),
      daemons: info.linuxdaemons
        .toSorted((a, b) => Number(a.starttime) - Number(b.starttime))
        .map((each) => ({ path: fileIn(bundle, file, each.path), args: argumentsOf(each.cmdargs) })),
      storage: { persistent: foldersOf('persistent'), temporary: foldersOf('temporary') },
      update: update?.autoupdate_enabled
        ? {
            keepPersistent: update.keep_persistentdata ?? false,
            keepTemporary: update.keep_temporarydata ?? false,
            script,
          }
        : undefined,
    },
  }
}
