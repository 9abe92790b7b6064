import { Leases, type Lease } from './leases.ts'
import { type Need, pageOf, type RestAnswer, type RestCall } from './rest-call.ts'
import { invalidRequest, RestError, tooMany } from './rest-error.ts'

interface Station {
  stationID: string
  address: string
}
type Session = Station & Lease

/** For a session of the client's own address, and for any other. */
interface Needs {
  own?: Need
  foreign: Need
}

const toEnd: Needs = { own: 'read', foreign: 'write' }
const anonymous = '0'
const maxStationLength = 128
const timeoutsMs = { least: 100, usual: 5000, most: 24 * 3_600_000 }
const maxSessions = 2000
const maxPerAddress = 250

function describe(session: Session, base: string): Record<string, unknown> {
  return {
    id: session.id,
    stationID: session.stationID,
    ipAddress: session.address,
    uri: `${base}/sessions/${session.id}`,
    createdTimestamp: String(session.createdAt),
    usedTimestamp: String(session.usedAt),
    timeout: String(session.timeoutMs),
    anonymous: session.stationID === anonymous,
    disabled: false,
  }
}

/**
 * Which stations are there. A session grants nothing. Clients look for theirs, open it and keep it alive without a
 * token, so that much is open to anyone, for the sessions of their own address.
 */
export class Sessions {
  readonly #sessions = new Leases<Station>('s')

  /** Keeps a session alive, or fails with 410. */
  use(id: string): Session {
    const session = this.#sessions.use(id)
    if (session) return session
    const message = 'the session has ended or never was; create a new one'
    throw new RestError(410, { domain: 'sessions', reason: 'invalidSessionID', message })
  }

  list(call: RestCall): RestAnswer {
    const seesAll = call.may('read')
    const visible = this.#sessions.all.filter(({ address }) => seesAll || address === call.exchange.address)
    const [page, next] = pageOf(visible, 'sessions', call)
    return { body: { sessions: page.map((session) => describe(session, call.base)), next } }
  }

  show(call: RestCall): RestAnswer {
    return { body: describe(this.#reach(call, { own: 'read', foreign: 'read' }), call.base) }
  }

  create(call: RestCall, replaced?: Session): RestAnswer {
    const { address } = call.exchange
    const stationID = call.fields.text('stationID')?.replace(/^""$/, '') || anonymous
    if (stationID.length > maxStationLength) {
      throw invalidRequest('sessions', `stationID has at most ${maxStationLength} characters`)
    }
    const asked = call.fields.wholeNumber('timeout') || replaced?.timeoutMs || timeoutsMs.usual
    const others = this.#sessions.all.filter((session) => session !== replaced)
    if (stationID !== anonymous && others.some((session) => session.stationID === stationID)) {
      const message = `station ${stationID} has a session already; delete it, or wait until it times out`
      throw new RestError(409, { domain: 'sessions', reason: 'duplicateSessionID', message })
    }
    if (others.length >= maxSessions || others.filter((each) => each.address === address).length >= maxPerAddress) {
      throw tooMany('sessions', `there may be ${maxSessions} sessions, and ${maxPerAddress} for one address`)
    }
    if (replaced) this.#sessions.delete(replaced.id)
    const timeoutMs = Math.min(timeoutsMs.most, Math.max(timeoutsMs.least, asked))
    const { id } = this.#sessions.add({ stationID, address }, timeoutMs)
    return { status: 201, location: `${call.base}/sessions/${id}`, body: { sessionID: id, timeout: String(timeoutMs) } }
  }

  /** With a `stationID` it is reassigned, and otherwise kept alive. */
  update(call: RestCall): RestAnswer {
    return call.fields.text('stationID') === undefined
      ? { body: { sessionID: this.#reach(call, { foreign: 'read' }).id } }
      : this.create(call, this.#reach(call, toEnd))
  }

  delete(call: RestCall): RestAnswer {
    this.#sessions.delete(this.#reach(call, toEnd).id)
    return { status: 204 }
  }

  /** The session that the call names, if its client has what that needs. */
  #reach({ id = '', exchange, require }: RestCall, { own, foreign }: Needs): Session {
    const { address = exchange.address } = this.#sessions.find(id) ?? {}
    const need = address === exchange.address ? own : foreign
    if (need) require(need)
    return this.use(id)
  }
}
