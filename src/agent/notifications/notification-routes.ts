import { hasPermission, type Caller } from '../../protocol/access/caller.ts'
import { rights } from '../../protocol/access/roles.ts'
import { maxQueryLimit, type ArchiveQuery } from '../../protocol/services/notification-archives.ts'
import { severities } from '../../protocol/services/notifications.ts'
import { requirePermission } from '../../runtime/http/authorization.ts'
import { pathSegments, type HttpHandler } from '../../runtime/http/exchange.ts'
import { HttpError, methodNotAllowed } from '../../runtime/http/http-error.ts'
import { QueryParameters } from '../../runtime/http/query-parameters.ts'
import { sendJson } from '../../runtime/http/respond.ts'
import { isUnder, securityNamespace } from '../../runtime/notifications/names.ts'
import type { Audience } from './archive-file.ts'
import type { Archives } from './archives.ts'

function readQuery(text: string): ArchiveQuery {
  const parameters = new QueryParameters(text, ['archive', 'prefix', 'sender', 'severity', 'from', 'to', 'limit'])
  return {
    archive: parameters.text('archive'),
    prefix: parameters.text('prefix'),
    sender: parameters.text('sender'),
    severity: parameters.choice('severity', severities),
    from: parameters.time('from'),
    to: parameters.time('to'),
    limit: parameters.integer('limit', 1, maxQueryLimit),
  }
}

function audienceOf(caller: Caller | undefined): Audience {
  if (!caller || !hasPermission(caller, rights.readSecurityNotifications)) return 'ordinary'
  return hasPermission(caller, rights.readNotifications) ? 'both' : 'security'
}

export function notificationRoutes(archives: Archives): HttpHandler {
  return ({ request, response, path, query, caller }) => {
    requirePermission(caller, rights.readNotifications, rights.readSecurityNotifications)
    if (request.method !== 'GET') throw methodNotAllowed(['GET'])
    const target = pathSegments(path).join('/')
    if (target === 'archives') return sendJson(response, 200, { archives: archives.list() })
    if (target !== '') throw new HttpError(404, 'there are /v1/notifications and /v1/notifications/archives')

    const asked = readQuery(query)
    // An empty list would pass for "nothing happened".
    if (asked.archive === 'security' || isUnder(asked.prefix ?? '', securityNamespace)) {
      requirePermission(caller, rights.readSecurityNotifications)
    }
    const notifications = archives
      .query(asked, audienceOf(caller))
      .map((each) => ({ ...each, timestamp: new Date(each.timestamp).toISOString() }))
    sendJson(response, 200, { notifications })
  }
}
