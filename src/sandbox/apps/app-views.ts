import { hash } from 'node:crypto'
import { createReadStream, existsSync, statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import type { ServerResponse } from 'node:http'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import mime from 'mime'
import { toJson } from '../../ports/json-text.ts'
import type { AppViews } from '../../protocol/parts/app.ts'
import { accessService } from '../../protocol/services/access.ts'
import { callers } from '../../runtime/access/callers.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { type Exchange, pathSegments } from '../../runtime/http/exchange.ts'
import { HttpError, methodNotAllowed } from '../../runtime/http/http-error.ts'
import { sendText } from '../../runtime/http/respond.ts'
import type { RunningApp, RunningDeployment } from './app-registry.ts'

const escapeHtml = (text: string): string => text.replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
const urlOf = (path: string): string => escapeHtml(path.split('/').map(encodeURIComponent).join('/'))

function labelFor({ deployment: { label = '', views } }: RunningDeployment, languages = ''): string {
  const labels = Object.entries(views?.labels ?? {})
  const wanted = languages.split(',').map((language) => language.split(';')[0]?.trim().replace('-', '_') ?? '')
  const found = wanted.map(
    (language) =>
      labels.find(([locale]) => locale === language) ??
      labels.find(([locale]) => locale.split('_')[0] === language.split('_')[0]),
  )
  return found.find(Boolean)?.[1] ?? label
}

/** What the App's own pages act with: the user's permissions within `runtime_permissions`, and the entitlements. */
export async function launch(
  context: HostContext,
  app: string,
  views: AppViews,
  { request, address }: Exchange,
): Promise<object | undefined> {
  const { runtimePermissions: permissions, entitlements } = views
  const result = await context
    .client(accessService)
    .narrow({ authorization: request.headers.authorization, address, app, permissions, entitlements })
  return result.outcome === 'granted'
    ? {
        token: result.token,
        permissions: result.caller.permissions,
        user: result.caller.name,
        expiresAt: result.expiresAt,
      }
    : undefined
}

const launchElement = (launched: object | undefined): string =>
  `<script type="application/json" id="launch">${toJson(launched).replaceAll('<', '\\u003c')}</script>`

function sendPage(response: ServerResponse, html: string): void {
  response.setHeader('cache-control', 'no-store')
  sendText(response, 200, 'text/html; charset=utf-8', html)
}

async function pageOf(
  running: RunningDeployment,
  view: string,
  exchange: Exchange,
  launched: object | undefined,
): Promise<string> {
  const { icon, entries } = running.deployment.views as AppViews
  const { script = '', style } = entries[view] ?? {}
  const request = { view, query: Object.fromEntries(new URLSearchParams(exchange.query)) }
  const rendered = (await running.renderer?.call('render', request)) as
    | string
    | { html?: string; head?: string }
    | undefined
  const { html = '', head = '' } = typeof rendered === 'string' ? { html: rendered } : (rendered ?? {})
  return `<!doctype html>
<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(labelFor(running, exchange.request.headers['accept-language']))}</title>
${icon ? `<link rel="icon" href="${urlOf(icon)}">` : ''}${style ? `<link rel="stylesheet" href="${urlOf(style)}">` : ''}${head}
${launchElement(launched)}
<div id="root">${html}</div>
${script && `<script type="module" src="${urlOf(script)}"></script>`}
`
}

async function sendFile({ request, response }: Exchange, file: string): Promise<void> {
  const etag = `"${hash('sha256', file).slice(0, 32)}"`
  const type = mime.getType(file) ?? 'application/octet-stream'
  const headers = { etag, 'cache-control': 'no-cache', 'x-content-type-options': 'nosniff' }
  if (request.headers['if-none-match'] === etag) return void response.writeHead(304, headers).end()
  response.writeHead(200, {
    ...headers,
    'content-type': type.startsWith('text/') ? `${type}; charset=utf-8` : type,
    'content-length': statSync(file).size,
  })
  await pipeline(createReadStream(file), response).catch(() => undefined)
}

function fileFor({ folder, views }: { folder: string; views?: AppViews }, path: string): string | undefined {
  if (!views || views.hidden.includes(path)) return undefined
  const candidates = [
    join(folder, path === views.icon ? '' : views.root, path),
    join(folder, views.root, path, 'index.html'),
  ]
  return candidates.find((file) => existsSync(file) && statSync(file).isFile())
}

/** `/{name}/…`, with `@dev/` or `@{version}/` after the name for another deployment. */
export async function serveView(
  context: HostContext,
  apps: ReadonlyMap<string, RunningApp>,
  exchange: Exchange,
): Promise<void> {
  const { request, response } = exchange
  const [name = '', ...segments] = pathSegments(exchange.path)
  const choice = segments[0]?.startsWith('@') ? segments.shift()?.slice(1) : undefined
  const app = apps.get(name)
  const running = choice === undefined || choice === 'dev' ? app?.environments[choice ?? 'live'] : undefined
  const files = running ? { folder: running.folder, views: running.deployment.views } : app?.versions.get(choice ?? '')
  // What is not public is asked a password for, whether or not it exists.
  const isPublic = choice !== 'dev' && files?.views?.isPublic && app?.environments.live?.deployment.views?.isPublic
  if (!isPublic && !(exchange.caller ?? (await (await context.use(callers)).ofRequest(request, { basic: true })))) {
    throw new HttpError(401, 'log in to see this App', {
      headers: { 'www-authenticate': 'Basic realm="Edgewright", charset="UTF-8"' },
    })
  }
  if (request.method !== 'GET' && request.method !== 'HEAD') throw methodNotAllowed(['GET'])
  const notFound = new HttpError(404, 'there is no such App, or it has no such file')
  if (!files?.views || segments.some((segment) => /^\.\.?$|[/\\\0]/.test(segment))) throw notFound
  if (segments.length === 0 && !exchange.path.endsWith('/'))
    return void response.writeHead(308, { location: `/apps${exchange.path}/` }).end()
  const path = segments.join('/')
  const { views } = files
  const file = fileFor(files, path)
  const launched = (): Promise<object | undefined> | undefined =>
    isPublic ? undefined : launch(context, name, views, exchange)
  // A page that brings its own HTML has no other way to a token: the API does not take a browser's password.
  if (
    file?.endsWith('.html') &&
    running &&
    !isPublic &&
    views.runtimePermissions.length + views.entitlements.length > 0
  )
    return sendPage(response, (await readFile(file, 'utf8')) + launchElement(await launched()))
  if (file) return sendFile(exchange, file)
  const view = path || 'main'
  if (!running || !(Object.hasOwn(files.views.entries, view) || (view === 'main' && running.renderer))) throw notFound
  sendPage(response, await pageOf(running, view, exchange, await launched()))
}
