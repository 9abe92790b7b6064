import { hash } from 'node:crypto'
import { type BundleSource, readArchive, readBundleAt, readLocalBundle } from '../../bundles/archives/archives.ts'
import { formatOf } from '../../bundles/bundle-json.ts'
import { type Bundle, BundleError, bundleLimits } from '../../bundles/bundle.ts'
import type { PreparedApp } from '../../linker/apps/link-apps.ts'
import { filesOf } from '../../linker/resource-field.ts'
import { FileAccess } from '../../resources/reading/file-access.ts'
import type { ConfigMap, Resource } from '../../resources/resource.ts'
import { checkOut } from '../git/checkout.ts'
import { repositoryOf } from '../git/git-sources.ts'
import type { OperatorContext } from '../operator-context.ts'

type App = Resource<'App'>

const fetchWithinMs = 30 * 60_000

async function fetchBundle(
  { metadata: { namespace } }: App,
  source: BundleSource,
  context: OperatorContext,
): Promise<Bundle> {
  const { git, url, sha256, configMapRef } = source
  const signal = AbortSignal.any([context.signal, AbortSignal.timeout(fetchWithinMs)])
  if (git) {
    await using checkout = await checkOut(repositoryOf(git, namespace, context), signal)
    const place = Promise.try(() => new FileAccess(checkout.folder).real(git.path))
    return await readBundleAt(await place.catch(() => Promise.reject(new Error(`the repository has no ${git.path}`))))
  }
  if (url) {
    const bytes = await (
      await import('./outbound.ts')
    ).fetchOutside(url, { embedded: context.embedded, signal, maxBytes: bundleLimits.bytes })
    if (hash('sha256', bytes) !== sha256)
      throw new Error(`the download has the SHA-256 ${hash('sha256', bytes)}; check url and sha256`)
    return readArchive(bytes)
  }
  const configMap =
    configMapRef && context.cache.get<ConfigMap>(namespace, { kind: 'ConfigMap', name: configMapRef.name })
  if (configMapRef && !configMap)
    throw new BundleError(
      undefined,
      `there is no ConfigMap "${configMapRef.name}"; create it in the same namespace`,
      'ReferenceNotFound',
    )
  return readLocalBundle(source, configMap && filesOf(configMap))
}

async function tokensFor(app: App, bundle: Bundle, context: OperatorContext): Promise<Record<string, string>> {
  if (formatOf(bundle) !== 'containers') return {}
  const [{ definitionIn, variablesOfApp }, { installTokens }] = await Promise.all([
    import('../../bundles/formats/containers.ts'),
    import('./webhooks.ts'),
  ])
  const {
    spec,
    metadata: { namespace = '' },
  } = app
  const secrets = Object.entries(spec.secretSettings ?? {}).map(
    ([setting, { name, key }]) => [setting, context.cache.secret(namespace, name)[key]] as const,
  )
  const definition = definitionIn(bundle)
  const variables = await variablesOfApp(definition, {
    settings: { ...spec.settings, ...Object.fromEntries(secrets) },
    namespace,
    spec,
    bundleOnly: false,
  })
  return installTokens(app, definition, variables, context)
}

export async function prepareApp(app: App, context: OperatorContext): Promise<PreparedApp> {
  const { spec } = app
  let bundle = await fetchBundle(app, spec.bundle, context)
  if (formatOf(bundle) === 'normal')
    bundle = await (await import('./dependencies.ts')).withDependencies(bundle, context.signal)
  return {
    bundle,
    devBundle: spec.devBundle && (await fetchBundle(app, spec.devBundle, context)),
    tokens: await tokensFor(app, bundle, context),
  }
}
