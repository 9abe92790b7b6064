import { hash } from 'node:crypto'
import { type BundleSource, readLocalBundle } from '../../bundles/archives/archives.ts'
import { type BundleFormat, formatOf } from '../../bundles/bundle-json.ts'
import { type Bundle, BundleError, encodeBundle } from '../../bundles/bundle.ts'
import type { AppInput, AppModel, AppReader } from '../../bundles/formats/app-reader.ts'
import { type AppContent, appPart, type Deployment } from '../../protocol/parts/app.ts'
import { type NativeAppContent, nativeAppPart } from '../../protocol/parts/native-app.ts'
import { contentHash } from '../../resources/content-hash.ts'
import type { Reason } from '../../resources/generated/kinds.ts'
import { group, refOf, type Resource } from '../../resources/resource.ts'
import { type Field, type LinkContext, type PartDraft, thisNode } from '../part-linker.ts'
import { globalEnv } from '../workloads/global-env.ts'
import { linkGrants } from '../workloads/link-grants.ts'
import { envValues, secretValues } from '../workloads/secret-values.ts'

/** What the operator has fetched for an App. */
export interface PreparedApp {
  bundle: Bundle
  devBundle?: Bundle
  tokens: Record<string, string>
}

/** Set by `validate` on the App that stands for a bundle folder. */
export const bundleOnlyAnnotation = `${group}/bundle-only`

const readers: Record<BundleFormat, () => Promise<AppReader>> = {
  forge: async () => (await import('../../bundles/formats/forge.ts')).readForge,
  normal: async () => (await import('../../bundles/formats/normal.ts')).readNormal,
  plcnext: async () => (await import('../../bundles/formats/plcnext.ts')).readPlcnext,
  containers: async () => (await import('../../bundles/formats/containers.ts')).readContainers,
}

interface Encoding {
  bytes: Buffer
  blob: string
  /** Of all files, also those that do not travel. */
  identity: string
}

const encodings = new WeakMap<Bundle, Encoding>()

/** Installed modules do not travel, since they are in the hooks' code already. */
function encoded(bundle: Bundle): Encoding {
  const known = encodings.get(bundle)
  if (known) return known
  const { own = [], modules = [] } = Object.groupBy(bundle, ([path]) =>
    path.startsWith('node_modules/') ? 'modules' : 'own',
  )
  const bytes = encodeBundle(new Map(own))
  const blob = hash('sha256', bytes)
  const encoding = { bytes, blob, identity: blob + hash('sha256', encodeBundle(new Map(modules))) }
  encodings.set(bundle, encoding)
  return encoding
}

async function bundleFor(
  context: LinkContext,
  app: Resource<'App'>,
  key: 'bundle' | 'devBundle',
): Promise<Bundle | undefined> {
  const source = app.spec[key]
  if (!context.offline) return (context.prepared(app) as PreparedApp | undefined)?.[key]
  if (!source || source.git || source.url) return undefined
  const keys =
    source.configMapRef && context.specField(app).at(key, 'configMapRef').files('ConfigMap', source.configMapRef.name)
  return source.configMapRef && !keys ? undefined : readLocalBundle(source, keys)
}

function report(spec: Field, key: string, source: BundleSource | undefined, error: BundleError): void {
  const elsewhere: Partial<Record<Reason, string>> = {
    PermissionNotGranted: 'grantedPermissions',
    InvalidSetting: 'settings',
  }
  if (error.file !== undefined && source?.files && Object.hasOwn(source.files, error.file)) {
    return spec.at(key, 'files', error.file).error(error.reason, error.message, error.position)
  }
  spec.at((error.file === undefined && elsewhere[error.reason]) || key).error(error.reason, error.describe())
}

async function linkDeployment(
  context: LinkContext,
  app: Resource<'App'>,
  key: 'bundle' | 'devBundle',
  settings: AppInput['settings'],
): Promise<(AppModel & Deployment) | undefined> {
  const { spec, metadata } = app
  const field = context.specField(app)
  try {
    const bundle = await bundleFor(context, app, key)
    if (!bundle) return undefined
    const format = formatOf(bundle)
    if (spec.devBundle && format !== 'forge')
      throw new BundleError(undefined, 'only a Forge app has a dev deployment; remove devBundle')
    const { bytes, blob, identity } = encoded(bundle)
    const { bundle: _live, devBundle: _dev, ...rest } = spec
    const tokens = (context.prepared(app) as PreparedApp | undefined)?.tokens
    const input = {
      settings,
      tokens,
      name: metadata.name,
      namespace: metadata.namespace ?? '',
      node: context.nodeSpec.apps ?? {},
      bundleOnly: context.offline && metadata.annotations?.[bundleOnlyAnnotation] !== undefined,
    }
    const { warnings = [], ...model } = await context.cached(['app', identity, rest, input], async () =>
      (await readers[format]())({ ...input, bundle, spec, compiler: await import('./module-code.ts') }),
    )
    for (const warning of warnings) field.at(key).warn('Unsupported', warning)
    context.blob(bytes, blob)
    return { ...model, blob, installId: contentHash([model.version, model.scripts?.install?.script, spec.reinstall]) }
  } catch (error) {
    if (!(error instanceof BundleError)) throw error
    report(field, key, spec[key], error)
    return undefined
  }
}

export async function linkApp(
  context: LinkContext,
  app: Resource<'App'>,
): Promise<PartDraft<AppContent> | PartDraft<NativeAppContent>> {
  const { spec, metadata } = app
  const field = context.specField(app)
  const secrets = secretValues(field.at('secretSettings'), spec.secretSettings)
  const [env, grants] = [envValues(field, spec), linkGrants(field, spec)]
  const draft = { name: metadata.name, sources: [refOf(app)] }
  if (context.hasErrors(refOf(app))) return { ...draft, type: appPart, content: undefined }
  const settings = { ...spec.settings, ...secrets }
  const live = await linkDeployment(context, app, 'bundle', settings)
  const dev = spec.devBundle && (await linkDeployment(context, app, 'devBundle', settings))
  if (!live || (spec.devBundle && !dev)) return { ...draft, type: appPart, content: undefined }
  const { version, blob, installId, program } = live
  if (program) return { ...draft, type: nativeAppPart, blobs: [blob], content: { version, blob, installId, program } }
  const scripts = [live, dev].flatMap((each) => [each?.scripts?.install, each?.scripts?.uninstall])
  const usesGlobalEnv = scripts.some((code) => code?.names.includes('$globalEnv'))
  const content = {
    deployments: { live, dev },
    env: { ...env, secrets: [...env.secrets, ...Object.values(secrets)] },
    globalEnv: usesGlobalEnv ? context.derive(globalEnv) : undefined,
    grants,
  }
  return {
    ...draft,
    type: appPart,
    blobs: dev ? [blob, dev.blob] : [blob],
    dependsOn: usesGlobalEnv ? [thisNode] : [],
    content,
  }
}
