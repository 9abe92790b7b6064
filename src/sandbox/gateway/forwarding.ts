import type { IncomingHttpHeaders } from 'node:http'
import { connect } from 'node:net'
import { pipeline } from 'node:stream'
import type { ForwardedRoute } from '../../protocol/services/gateway-route.ts'
import type { HttpHandler } from '../../runtime/http/exchange.ts'
import { overloaded } from '../../runtime/http/http-error.ts'
import { http } from '../../runtime/http/node-http.ts'
import { encodeForwarding, forwardingHeader, routeSocketOf } from '../../runtime/http/route-socket.ts'
import type { SocketFolder } from '../../runtime/socket-folder.ts'

/** Few enough that a flood of requests cannot swamp the process that also runs the PLC. */
const maxOpenRequests = 256

function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const { connection: _connection, 'keep-alive': _keepAlive, upgrade: _upgrade, expect: _expect, ...rest } = headers
  return rest
}

/** Streams a route's requests to another process, and its answers back. */
export function forwarder({ prefix, host }: ForwardedRoute, sockets: SocketFolder): HttpHandler {
  const agent = new http.Agent({ keepAlive: true, maxFreeSockets: 16 })
  agent.createConnection = () => connect(sockets.pathOf(routeSocketOf(host)))
  let open = 0
  return ({ request, response, caller, address }) =>
    new Promise((resolve, reject) => {
      if (open >= maxOpenRequests) throw overloaded(`${prefix} has ${maxOpenRequests} requests open; try again`, 429)
      const headers = {
        ...endToEnd(request.headers),
        [forwardingHeader]: encodeForwarding({ prefix, caller, address }),
      }
      const onward = http.request({ agent, method: request.method, path: request.url, headers })
      open++
      onward.on('close', () => open--)
      onward.on('error', () => reject(overloaded(`the ${host} process is not running; try again`)))
      onward.on('response', (answer) => {
        const { 'transfer-encoding': _framing, ...answerHeaders } = endToEnd(answer.headers)
        response.writeHead(answer.statusCode ?? 502, answerHeaders)
        // A stream of events may be long in sending its first.
        if (!answerHeaders['content-length']) response.flushHeaders()
        pipeline(answer, response, () => resolve())
      })
      response.on('close', () => {
        if (response.writableFinished && request.readableEnded) return
        onward.destroy()
        request.unpipe(onward).resume()
      })
      request.pipe(onward)
    })
}
