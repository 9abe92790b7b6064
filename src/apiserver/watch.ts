import type { ServerResponse } from 'node:http'
import type { Change, ObjectStore, Stored } from './object-store.ts'
import { Refusal } from './refusal.ts'
import type { ServedType } from './served-types.ts'

export interface WatchRequest {
  type: ServedType
  query: URLSearchParams
  selected: (object: Stored) => boolean
  present: (object: Stored) => object
}

const bookmarkEveryMs = 20_000
const maxUnreadBytes = 64 * 1024 * 1024

/** An object that enters or leaves the selection is added or deleted, as far as this watch can tell. */
function eventType({ object, before, deleted }: Change, selected: WatchRequest['selected']): string | undefined {
  const [was, is] = [before !== undefined && selected(before), !deleted && selected(object)]
  if (is) return was ? 'MODIFIED' : 'ADDED'
  return was ? 'DELETED' : undefined
}

export function serveWatch(
  store: ObjectStore,
  { type, query, selected, present }: WatchRequest,
  response: ServerResponse,
): void {
  function send(event: string, object: object): void {
    if (response.writableEnded) return
    // A reader that has fallen this far behind lists again.
    if (response.writableLength > maxUnreadBytes) response.destroy()
    else response.write(`${JSON.stringify({ type: event, object })}\n`)
  }
  function follow(change: Change): void {
    const event = eventType(change, selected)
    if (event) send(event, present(change.object))
  }
  const bookmark = (annotations?: object): void =>
    send('BOOKMARK', {
      kind: type.kind,
      apiVersion: type.apiVersion,
      metadata: { resourceVersion: String(store.revision), annotations },
    })

  response.writeHead(200, { 'content-type': 'application/json' }).flushHeaders()
  const since = Number(query.get('resourceVersion'))
  const streamsList = query.get('sendInitialEvents') === 'true'
  try {
    if (since && !streamsList) store.changesAfter(since).forEach(follow)
    else for (const object of store.list(type.kind).filter(selected)) send('ADDED', present(object))
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    send('ERROR', error)
    response.end()
    return
  }
  if (streamsList) bookmark({ 'k8s.io/initial-events-end': 'true' })

  const unsubscribe = store.onChange(follow)
  const bookmarks = query.get('allowWatchBookmarks') === 'true' ? setInterval(bookmark, bookmarkEveryMs) : undefined
  function finish(): void {
    // The next watch then begins at a version that the store still has, however busy the other kinds were.
    if (bookmarks) bookmark()
    response.end()
  }
  const end = setTimeout(finish, Math.min(Number(query.get('timeoutSeconds')) || 1800, 86_400) * 1000)
  response.on('close', () => {
    unsubscribe()
    clearInterval(bookmarks)
    clearTimeout(end)
  })
}
