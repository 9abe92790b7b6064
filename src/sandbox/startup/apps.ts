import * as z from 'zod/mini'
import type { HostContext } from '../../runtime/host-context.ts'
import { requirePermission } from '../../runtime/http/authorization.ts'
import { type Exchange, pathSegments } from '../../runtime/http/exchange.ts'
import { HttpError, methodNotAllowed } from '../../runtime/http/http-error.ts'
import { readJson } from '../../runtime/http/request-body.ts'
import { sendJson } from '../../runtime/http/respond.ts'
import { appRegistry, type RunningApp } from '../apps/app-registry.ts'
import { gateway } from '../gateway/gateway.ts'

const manageApps = 'manage base_apps'
const hookArguments = z.record(z.string(), z.string())

function describeApp({ name, environments, versions }: RunningApp): object {
  const { version, label, views } = environments.live?.deployment ?? {}
  const { icon, labels, permissions, isPublic } = views ?? {}
  return {
    name,
    version,
    devVersion: environments.dev?.deployment.version,
    versions: [...versions.keys()],
    label,
    labels,
    icon,
    permissions,
    public: isPublic,
  }
}

async function pointsRoute({ points: source }: RunningApp, { request, response }: Exchange): Promise<void> {
  if (request.method !== 'GET') throw methodNotAllowed(['GET'])
  const points = (await source?.all()) ?? []
  const readings = await source?.read(points.map(({ uuid }) => uuid))
  sendJson(response, 200, { points: points.map((point, index) => ({ ...point, latestValue: readings?.[index] })) })
}

async function hookRoute(app: RunningApp, [ref, action, ...more]: string[], exchange: Exchange): Promise<void> {
  const { request, response } = exchange
  const hook = app.hooks.find(({ declared: { id, name } }) => ref === id || ref === name)
  const route = `${request.method} ${ref === undefined ? '' : (action ?? 'hook')}`
  if (route === 'GET ')
    return sendJson(response, 200, {
      hooks: app.hooks.map(({ declared: { id, name, mode, rrule }, runs }) => ({
        id,
        name,
        mode,
        rrule,
        lastRun: runs.at(-1),
      })),
    })
  if (!hook || more.length > 0) throw new HttpError(404, 'the App has no such hook')
  if (route === 'GET runs') return sendJson(response, 200, { runs: hook.runs.toReversed() })
  if (route === 'POST reset') return sendJson(response, 204, await hook.resetVariables())
  if (route !== 'POST hook') throw new HttpError(404, 'a hook has POST, GET /runs and POST /reset')
  const { data: args } = hookArguments.safeParse((await readJson(exchange)) ?? {})
  if (!args) throw new HttpError(400, 'the body maps the names of arguments to text')
  sendJson(response, 200, await hook.run('TRIGGER_REQUEST', args))
}

export default async function serveApps(context: HostContext): Promise<void> {
  const [front, apps] = await Promise.all([context.use(gateway), context.use(appRegistry)])
  front.mount({ prefix: '/apps', access: 'public' }, async (exchange) =>
    (await import('../apps/app-views.ts')).serveView(context, apps, exchange),
  )
  front.mount({ prefix: '/api/v1/apps', access: 'authenticated' }, async (exchange) => {
    const { request, response } = exchange
    const [name, area, ...rest] = pathSegments(exchange.path)
    if (name === undefined) return sendJson(response, 200, { apps: Array.from(apps.values(), describeApp) })
    const app = apps.get(name)
    if (app && (area === 'hooks' || area === 'points')) {
      requirePermission(exchange.caller, manageApps, `run hooks::${name}`)
      return area === 'hooks' ? hookRoute(app, rest, exchange) : pointsRoute(app, exchange)
    }
    const views = app?.environments[request.headers['x-env'] === 'dev' ? 'dev' : 'live']?.deployment.views
    if (!views || area !== 'launch') throw new HttpError(404, 'an App of this node has /launch, /hooks and /points')
    if (request.method !== 'POST') throw methodNotAllowed(['POST'])
    const launched = await (await import('../apps/app-views.ts')).launch(context, name, views, exchange)
    if (!launched) throw new HttpError(403, "one App's token does not launch another")
    sendJson(response, 200, launched)
  })
}
