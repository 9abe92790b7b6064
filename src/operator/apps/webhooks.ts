import * as z from 'zod/mini'
import { manifestNames } from '../../bundles/bundle-json.ts'
import { BundleError } from '../../bundles/bundle.ts'
import type { ContainerDefinition } from '../../bundles/formats/containers.ts'
import { nodeVariables, placeholdersIn, withVariables } from '../../bundles/placeholders.ts'
import { isApiError } from '../../kube/api-error.ts'
import { pause } from '../../pacing/backoff.ts'
import { installationSecretName } from '../../project/objects-in-use.ts'
import { isCreatedBy, openRestoreIn } from '../../project/open-restore.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Resource, Secret } from '../../resources/resource.ts'
import type { OperatorContext } from '../operator-context.ts'
import { fetchOutside } from './outbound.ts'
import { WebhookError } from './webhook-error.ts'

const tries = 3
const betweenTriesMs = 2000
const answerWithinMs = 60_000
const askOfRestoreMs = 1000

const answerShape = z.object({ error: z.nullish(z.string()), tokens: z.nullish(z.record(z.string(), z.string())) })

/** What is kept of the install calls, in a Secret, so that a restarted operator does not make them again. */
interface Installation {
  /** Absent until every webhook has answered. */
  inputs?: string
  tokens: Record<string, string>
  /** Each webhook's URL, and what it is told when the App is deleted. */
  farewells: { url: string; body: { id: string; event: string } }[]
}

const secretOf = ({ metadata }: Resource<'App'>): { kind: string; namespace?: string; name: string } => ({
  kind: 'Secret',
  namespace: metadata.namespace,
  name: installationSecretName(metadata),
})

async function storedFor(app: Resource<'App'>, { client }: OperatorContext): Promise<Installation | undefined> {
  const text = (await client.get<Secret>(secretOf(app)))?.data?.installation
  return text ? (JSON.parse(Buffer.from(text, 'base64').toString()) as Installation) : undefined
}

/** A restore can write the Secret only after the App, whose uid names it. So no Secret is no proof until the restore has ended. */
async function storedOrRestored(app: Resource<'App'>, context: OperatorContext): Promise<Installation | undefined> {
  for (const { client, signal } = context; ; await pause(askOfRestoreMs, signal)) {
    signal.throwIfAborted()
    const mayStillCome = isCreatedBy(await openRestoreIn(client, app.metadata.namespace), app)
    const stored = await storedFor(app, context)
    if (stored || !mayStillCome) return stored
  }
}

async function store(app: Resource<'App'>, installation: Installation, { client }: OperatorContext): Promise<void> {
  const { namespace, name } = secretOf(app)
  const stringData = { installation: JSON.stringify(installation) }
  await client
    .create({ apiVersion: 'v1', kind: 'Secret', metadata: { namespace, name }, stringData })
    .catch((error: unknown) => {
      if (!isApiError(error, 409)) throw error
      return client.patch(secretOf(app), 'merge', { stringData })
    })
}

async function callWebhook(
  url: string,
  json: object,
  { embedded, signal }: OperatorContext,
): Promise<Record<string, string>> {
  const deadline = AbortSignal.any([signal, AbortSignal.timeout(answerWithinMs)])
  for (let attempt = 1; ; attempt++) {
    try {
      const text = (await fetchOutside(url, { embedded, json, signal: deadline, maxBytes: 256 * 1024 })).toString()
      const { data } = answerShape.safeParse(JSON.parse(text.trim() || '{}'))
      if (!data || data.error) throw new Error(data?.error?.slice(0, 300) ?? 'its answer is not { "tokens": { … } }')
      return data.tokens ?? {}
    } catch (error) {
      const cause = deadline.aborted
        ? 'there was no answer within 60 s'
        : error instanceof SyntaxError
          ? 'its answer is not JSON'
          : errorMessage(error)
      if (attempt === tries || deadline.aborted)
        throw new WebhookError(`the webhook at ${URL.parse(url)?.origin} failed: ${cause}`)
      await pause(betweenTriesMs, deadline)
    }
  }
}

/** Calls the install webhooks in order, once for each version and settings. Answers their tokens. */
export async function installTokens(
  app: Resource<'App'>,
  definition: ContainerDefinition,
  variables: Record<string, string>,
  context: OperatorContext,
): Promise<Record<string, string>> {
  if (definition.cloudResources.length === 0) return {}
  const inputs = contentHash([definition.version, definition.cloudResources, variables, app.spec.reinstall])
  const stored = await storedOrRestored(app, context)
  if (stored?.inputs === inputs) return stored.tokens
  const installation: Installation = { tokens: {}, farewells: [] }
  for (const { id, url: written, providedParameters } of definition.cloudResources) {
    const known = { ...variables, ...installation.tokens }
    const missing = [...providedParameters, ...placeholdersIn(written)].find((name) => !Object.hasOwn(known, name))
    if (missing) {
      const cause = nodeVariables.includes(missing)
        ? 'differs by node, and a webhook is called once for all nodes'
        : 'is no variable at this point'
      throw new BundleError(manifestNames.containers, `the webhook ${id}: ${missing} ${cause}`)
    }
    const url = withVariables(
      written,
      Object.fromEntries(Object.entries(known).map(([name, value]) => [name, encodeURIComponent(value)])),
    )
    const about = {
      schemaVersion: 1,
      id,
      applicationId: definition.id,
      applicationVersion: definition.version,
      tenantId: app.metadata.namespace,
    }
    const parameters = Object.fromEntries(providedParameters.map((name) => [name, known[name]]))
    // Noted first, so that a webhook hears of the deletion also if this call is cut off or a later one fails.
    installation.farewells.push({ url, body: { ...about, event: 'Uninstall' } })
    const earlier =
      stored?.farewells.filter((each) => !installation.farewells.some((own) => own.body.id === each.body.id)) ?? []
    await store(app, { tokens: {}, farewells: [...installation.farewells, ...earlier] }, context)
    const tokens = await callWebhook(url, { ...about, event: 'Install', providedParameters: parameters }, context)
    const clash = Object.keys(tokens).find((name) => Object.hasOwn(known, name) || nodeVariables.includes(name))
    if (clash) throw new WebhookError(`the webhook ${id} returned the token ${clash}, which exists already`)
    Object.assign(installation.tokens, tokens)
  }
  await store(app, { ...installation, inputs }, context)
  return installation.tokens
}

/** Tells each webhook that has not heard of the deletion yet. After the last try, nothing of the App is kept. */
export async function uninstall(app: Resource<'App'>, context: OperatorContext, isLastTry: boolean): Promise<void> {
  const stored = await storedFor(app, context)
  if (!stored) return
  const results = await Promise.allSettled(stored.farewells.map(({ url, body }) => callWebhook(url, body, context)))
  const farewells = stored.farewells.filter((_each, index) => results[index]?.status === 'rejected')
  if (farewells.length === 0 || isLastTry) await context.client.delete(secretOf(app))
  else if (farewells.length < results.length) await store(app, { tokens: {}, farewells }, context)
  const failed = results.find((result) => result.status === 'rejected')
  if (failed) throw failed.reason
}
