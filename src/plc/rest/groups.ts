import { isDeepStrictEqual } from 'node:util'
import { Plc } from '../plc.ts'
import type { Qualities } from '../quality/qualities.ts'
import { type Outcome, pathsIn, prefixIn, readOutcomes, type Selection, typeNameOf, selectAll } from './hmi-paths.ts'
import { type Lease, Leases } from './leases.ts'
import { pageOf, type RestAnswer, type RestCall } from './rest-call.ts'
import { RestError, tooMany } from './rest-error.ts'

interface Group {
  /** Only the same client is given the same group again, since either could delete it. */
  owner: string
  prefix: string
  paths: string[]
  resolved?: { project: unknown; selections: Selection[] }
}

const groupTimeoutMs = 120_000
const maxGroups = 1000
const maxPathsInAll = 100_000

/** Lists of variables that are read together. They outlast online changes. */
export class Groups {
  readonly #plc: Plc
  readonly #qualities: Qualities
  readonly #groups = new Leases<Group>('g')

  constructor(plc: Plc, qualities: Qualities) {
    this.#plc = plc
    this.#qualities = qualities
  }

  list(call: RestCall): RestAnswer {
    const [page, next] = pageOf(this.#groups.all, 'groups', call)
    const groups = page.map(({ id, paths, createdAt, usedAt }) => ({
      id,
      variableCount: String(paths.length),
      uri: `${call.base}/groups/${id}`,
      createdTimestamp: String(createdAt),
      usedTimestamp: String(usedAt),
    }))
    return { body: { groups, next } }
  }

  register({ fields, exchange, base }: RestCall): RestAnswer {
    const owner = `${exchange.address} ${exchange.caller?.name} ${fields.text('sessionID') ?? ''}`
    const wanted: Group = { owner, prefix: prefixIn(fields, 'groups'), paths: pathsIn(fields, 'groups') }
    const unknown = this.#selections(wanted)
      .filter(({ error }) => error)
      .map(({ path }) => path.slice(0, 200))
    if (unknown.length > 0)
      throw new RestError(404, {
        domain: 'variables',
        reason: 'invalidNames',
        message: `no port with expose hmi is named ${unknown.slice(0, 10).join(', ')}`,
      })
    const { all } = this.#groups
    const same = all.find(
      (each) => each.owner === owner && each.prefix === wanted.prefix && isDeepStrictEqual(each.paths, wanted.paths),
    )
    const pathCount = all.reduce((sum, { paths }) => sum + paths.length, wanted.paths.length)
    if (!same && (all.length >= maxGroups || pathCount > maxPathsInAll))
      throw tooMany('groups', `there may be ${maxGroups} groups, with ${maxPathsInAll} paths in all`)
    const group = (same && this.#groups.use(same.id)) ?? this.#groups.add(wanted, groupTimeoutMs)
    return { status: same ? 200 : 201, location: `${base}/groups/${group.id}`, body: this.#describe(group) }
  }

  read({ id, fields }: RestCall): RestAnswer {
    const group = this.#use(id)
    const outcomes = readOutcomes(this.#plc, this.#qualities, this.#selections(group))
    return {
      body: ['1', 'true'].includes(fields.text('summary') ?? '')
        ? { variables: outcomes }
        : this.#describe(group, outcomes),
    }
  }

  delete({ id }: RestCall): RestAnswer {
    this.#groups.delete(this.#use(id).id)
    return { status: 204 }
  }

  #use(id: string | undefined): Group & Lease {
    if (!id)
      throw new RestError(400, { domain: 'groups', reason: 'missingGroupID', message: 'name a group in the path' })
    const group = this.#groups.use(id)
    if (!group)
      throw new RestError(404, {
        domain: 'groups',
        reason: 'invalidGroupID',
        message: 'the group has expired or never was; register it again',
      })
    return group
  }

  #selections(group: Group): Selection[] {
    const { project } = this.#plc
    if (!group.resolved || group.resolved.project !== project)
      group.resolved = {
        project,
        selections: selectAll(
          this.#plc,
          group.paths.map((path) => group.prefix + path),
        ),
      }
    return group.resolved.selections
  }

  #describe(group: Group & Lease, outcomes: Outcome[] = []): Record<string, unknown> {
    const variables = this.#selections(group).map((selection, index) => {
      const type = selection.refs[0]?.type
      return { path: group.paths[index], type: type && typeNameOf(type), ...outcomes[index] }
    })
    return { id: group.id, variablePathPrefix: group.prefix || null, variables }
  }
}
