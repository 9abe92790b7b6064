import { BundleError } from '../../bundles/bundle.ts'
import { installationSecretName } from '../../project/objects-in-use.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Preparer } from '../site/preparer.ts'
import { WebhookError } from './webhook-error.ts'

/** Fetches an App's bundles, installs their dependencies and calls their webhooks. */
export const appPreparer: Preparer<'App'> = {
  inputs({ spec, metadata: { namespace } }, { cache }) {
    const { bundle, devBundle, settings, secretSettings = {}, reinstall, environment } = spec
    const named = [
      ...[bundle, devBundle].flatMap((source) => [
        { kind: 'ConfigMap', name: source?.configMapRef?.name ?? '' },
        { kind: 'Secret', name: source?.git?.secretRef?.name ?? '' },
      ]),
      ...Object.values(secretSettings).map(({ name }) => ({ kind: 'Secret', name })),
    ]
    return [
      bundle,
      devBundle,
      settings,
      secretSettings,
      reinstall,
      environment,
      named.map((ref) => cache.get(namespace, ref)?.metadata.resourceVersion),
    ]
  },
  prepare: async (app, context) => (await import('./prepare-app.ts')).prepareApp(app, context),
  verdictOf(error) {
    if (error instanceof BundleError)
      return { state: 'Stalled', reason: error.reason, message: `spec.bundle: ${error.describe()}` }
    const message = errorMessage(error)
    return {
      state: 'Failing',
      reason: error instanceof WebhookError ? 'InstallFailed' : 'FetchFailed',
      message: `spec.bundle: ${message}`,
    }
  },
  async end(app, context, isLastTry) {
    const hasCalled = context.cache.get(app.metadata.namespace, {
      kind: 'Secret',
      name: installationSecretName(app.metadata),
    })
    if (hasCalled) await (await import('./webhooks.ts')).uninstall(app, context, isLastTry)
  },
}
