import type { Logger } from 'pino'
import { type Caller, hasPermission } from '../../protocol/access/caller.ts'
import { rights } from '../../protocol/access/roles.ts'
import type { RestDataSettings } from '../../protocol/parts/rest-data.ts'
import { accessService } from '../../protocol/services/access.ts'
import type { Feature, HostContext } from '../../runtime/host-context.ts'
import { type Exchange, type HttpHandler, pathSegments } from '../../runtime/http/exchange.ts'
import { asHttpError, sendJson } from '../../runtime/http/respond.ts'
import { LoadedProject } from '../data-space/data-space.ts'
import { Plc, plc } from '../plc.ts'
import { qualities, type Qualities } from '../quality/qualities.ts'
import { dataDictionary, typeDictionary } from './dictionaries.ts'
import { Groups } from './groups.ts'
import { Login } from './login.ts'
import { dataBodyLimit, RequestFields, smallBodyLimit } from './request-fields.ts'
import type { Need, RestHandler } from './rest-call.ts'
import { type Domain, RestError, unauthorized } from './rest-error.ts'
import { Sessions } from './sessions.ts'
import { readVariables, writeVariables } from './variables.ts'

const interfaceVersion = '1.8.0.0'
const versionSegment = /^(api|v\d+\.\d+)$/

interface Route {
  /** Only for calls that reach the project's data. */
  needs?: Need
  handle: RestHandler
}

/** The PLCnext REST data interface. */
export class RestInterface {
  anonymousAccess: RestDataSettings['anonymousAccess'] = 'None'
  readonly #plc: Plc
  readonly #log: Logger
  readonly #sessions = new Sessions()
  /** By method and resource, with `/*` where an id follows. */
  readonly #routes: Record<string, Route>

  constructor(plc: Plc, judge: Qualities, context: HostContext) {
    const [sessions, groups, login] = [this.#sessions, new Groups(plc, judge), new Login(context.client(accessService))]
    const reading = (handle: RestHandler): Route => ({ needs: 'read', handle })
    this.#plc = plc
    this.#log = context.log
    this.#routes = {
      // Clients ask this first, to learn whether they must log in.
      'GET ': { handle: () => ({ body: { version: interfaceVersion } }) },
      'POST auth/*': {
        handle(call) {
          if (call.id === 'auth-token') return login.issueCode(call)
          if (call.id === 'access-token') return login.issueToken(call)
          throw noSuchCall()
        },
      },
      'GET sessions': { handle: (call) => sessions.list(call) },
      'POST sessions': { handle: (call) => sessions.create(call) },
      'GET sessions/*': { handle: (call) => sessions.show(call) },
      'POST sessions/*': { handle: (call) => sessions.update(call) },
      'PUT sessions/*': { handle: (call) => sessions.update(call) },
      'DELETE sessions/*': { handle: (call) => sessions.delete(call) },
      'GET groups': reading((call) => groups.list(call)),
      'POST groups': reading((call) => groups.register(call)),
      'GET groups/*': reading((call) => groups.read(call)),
      'DELETE groups': reading((call) => groups.delete(call)),
      'DELETE groups/*': reading((call) => groups.delete(call)),
      'GET variables': reading((call) => readVariables(plc, judge, call)),
      'GET variables/*': reading((call) => readVariables(plc, judge, call)),
      'POST variables': reading((call) => readVariables(plc, judge, call)),
      'PUT variables': { needs: 'write', handle: (call) => writeVariables(plc, judge, call) },
    }
  }

  readonly serveApi: HttpHandler = (exchange) =>
    this.#answering(exchange, async () => {
      const { request, response, caller } = exchange
      const segments = pathSegments(exchange.path)
      const version = versionSegment.test(segments[0] ?? '') ? segments.shift() : 'api'
      const [resource = '', ...rest] = segments
      const key = `${request.method} ${resource}${rest.length > 0 ? '/*' : ''}`
      const route = Object.hasOwn(this.#routes, key) ? this.#routes[key] : undefined
      if (!route || route.needs) this.#require(caller, route?.needs ?? 'read')
      if (!route) throw noSuchCall()
      const fields = await RequestFields.of(
        exchange,
        (resource || 'service') as Domain,
        route.needs ? dataBodyLimit : smallBodyLimit,
      )
      const session = fields.text('sessionID')?.replace(/^""$/, '')
      if (session && route.needs) this.#sessions.use(session)
      if (route.needs) this.#project()
      const base = `https://${request.headers.host ?? ''}/_pxc_api/${version}`
      const {
        status = 200,
        location,
        body,
      } = await route.handle({
        exchange,
        fields,
        base,
        id: rest.join('/') || undefined,
        may: (need) => this.#may(caller, need),
        require: (need) => this.#require(caller, need),
      })
      if (location) response.setHeader('location', location)
      sendJson(response, status, { ...this.#heading(), ...body })
    })

  readonly serveDictionaries: HttpHandler = (exchange) =>
    this.#answering(exchange, () => {
      this.#require(exchange.caller, 'read')
      const make = { '/data.dictionary.json': dataDictionary, '/type.dictionary.json': typeDictionary }[exchange.path]
      if (!make || exchange.request.method !== 'GET') throw noSuchCall()
      sendJson(exchange.response, 200, make(this.#project()))
    })

  #project(): LoadedProject {
    if (!this.#plc.project)
      throw new RestError(503, { domain: 'project', reason: 'unloaded', message: 'the node has no control project' })
    return this.#plc.project
  }

  #heading(): object {
    const projectCRC = parseInt(this.#plc.project?.hash.slice(0, 8) ?? '0', 16)
    return { apiVersion: interfaceVersion, projectCRC, userAuthenticationRequired: this.anonymousAccess === 'None' }
  }

  #may(caller: Caller | undefined, need: Need): boolean {
    if (this.anonymousAccess === 'Write' || (this.anonymousAccess === 'Read' && need === 'read')) return true
    return caller !== undefined && hasPermission(caller, need === 'read' ? rights.readHmi : rights.writeHmi)
  }

  #require(caller: Caller | undefined, need: Need): void {
    if (this.#may(caller, need)) return
    // This reason is what makes a client log in again once its token has ended.
    if (!caller)
      throw unauthorized('accessDenied', 'invalid_token', 'log in, and send the token as "Authorization: Bearer TOKEN"')
    throw new RestError(403, {
      domain: 'auth',
      reason: 'forbidden',
      message: `${caller.name} lacks the role ${need === 'read' ? 'EHmiViewer' : 'EHmiChanger'}`,
    })
  }

  async #answering({ response }: Exchange, answer: () => unknown): Promise<void> {
    try {
      await answer()
    } catch (error) {
      const refusal = asHttpError(error, this.#log)
      const { status, message, headers } = refusal
      const detail =
        refusal instanceof RestError
          ? refusal.detail
          : {
              domain: 'service',
              reason: status < 500 && status !== 429 ? 'invalidRequest' : 'serviceUnavailable',
              message,
            }
      for (const [name, value] of Object.entries(headers)) response.setHeader(name, value)
      sendJson(response, status, { apiVersion: interfaceVersion, error: { code: status, message, details: [detail] } })
    }
  }
}

const noSuchCall = (): RestError =>
  new RestError(404, { domain: 'service', reason: 'invalidRequest', message: 'the interface has no such call' })

export const restInterface: Feature<RestInterface> = async (context) =>
  new RestInterface(await context.use(plc), await context.use(qualities), context)
