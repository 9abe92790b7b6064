import { fullName } from '../../ports/layout.ts'
import { grants } from '../../ports/port-directory.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { type Part, partKey } from '../part.ts'
import { type FunctionContent, functionPart } from '../parts/function.ts'
import { type LdapContent, ldapServerPart } from '../parts/ldap-server.ts'
import { mqttPublisherPart, type PublisherContent } from '../parts/mqtt-publisher.ts'
import { type OpcUaContent, opcUaServerPart } from '../parts/opc-ua-server.ts'
import { restDataPart, type RestDataSettings } from '../parts/rest-data.ts'
import { type UserContent, userPart } from '../parts/user.ts'
import { callerWith, hasPermission } from './caller.ts'
import type { PasswordHash } from './password-hash.ts'
import { everyPermission, rolePermissions } from './roles.ts'

// In each limit, `null` says that none is declared. An absent field is unknown, because of a mistake, and limits nothing.
export type UserLimit = Pick<UserContent, 'name' | 'roles' | 'permissions'> & { password?: PasswordHash | null }
export type LdapLimit = Pick<LdapContent, 'roles' | 'groupAttributes'>
export type OpcUaLimit = Partial<Pick<OpcUaContent, 'anonymousAccess' | 'trust'>>
export type SignedUrlLimit = { keyVersion: number; revokedAt?: string; key?: string | null }
export type CommandLimit = Pick<PublisherContent, 'writable'>
export type AccessLimit = UserLimit | LdapLimit | OpcUaLimit | SignedUrlLimit | CommandLimit | RestDataSettings

/** The most access that is declared for a node, by part. A part that is not listed may let nobody in. */
export type AccessLimits = Record<string, AccessLimit>

type AnonymousAccess = RestDataSettings['anonymousAccess']

/**
 * What is left of `held` under `declared`. A demotion is complete at once, since the lesser role is covered by the one
 * that goes. With a promotion the role before it stays until the new one arrives.
 */
function within<T>(held: T[], declared: T[], covers: (all: T[], one: T) => boolean): T[] {
  const texts = new Set(declared.map(contentHash))
  if (held.every((each) => texts.has(contentHash(each)))) return held
  const covered = declared.filter((each) => covers(held, each))
  if (covered.length === declared.length) return declared
  return [...covered, ...held.filter((each) => !texts.has(contentHash(each)) && covers(declared, each))]
}

function coversRole(roles: string[], role: string): boolean {
  const [caller, permissions = []] = [callerWith('', roles), rolePermissions[role]]
  // A role without permissions means something to HMI pages and to users' code, so no other stands for it.
  const isImplied = permissions.length > 0 && permissions.every((each) => hasPermission(caller, each))
  return roles.includes(role) || isImplied
}

const lesser = (a: AnonymousAccess, b: AnonymousAccess): AnonymousAccess => (a === 'None' || b === 'Write' ? a : b)

function narrowUser(held: UserContent, limit: UserLimit): UserContent {
  if (held.name !== limit.name) return { ...held, roles: [], permissions: [], password: undefined }
  const ofAdmin = held.roles.includes('Admin') && !limit.roles.includes('Admin') ? [everyPermission] : []
  return {
    ...held,
    roles: within(held.roles, limit.roles, coversRole),
    permissions: within([...held.permissions, ...ofAdmin], limit.permissions, (permissions, one) =>
      hasPermission({ permissions }, one),
    ),
    // A new password ends the old one, and opens nothing that the old one did not.
    password: held.password && limit.password !== undefined ? (limit.password ?? undefined) : held.password,
  }
}

function narrowLdap(held: LdapContent, limit: LdapLimit): LdapContent {
  const rolesOf = (mappings: LdapContent['roles'], group: string): string[] =>
    mappings.filter((each) => each.group === group).map(({ role }) => role)
  return {
    ...held,
    roles: within(held.roles, limit.roles, (all, { group, role }) => coversRole(rolesOf(all, group), role)),
    groupAttributes: within(held.groupAttributes, limit.groupAttributes, (all, one) =>
      all.some((each) => each.toLowerCase() === one.toLowerCase()),
    ),
  }
}

function narrowTrust(held: OpcUaContent['trust'], limit: OpcUaContent['trust']): OpcUaContent['trust'] {
  const trustsAll = ({ certificates, allWhenEmpty }: typeof held): boolean => allWhenEmpty && certificates.length === 0
  const revocations = limit.revocations.every((each) => held.revocations.includes(each))
    ? held.revocations
    : limit.revocations
  if (trustsAll(limit)) return { ...held, revocations }
  if (trustsAll(held)) return { ...limit, revocations }
  const certificates = within(held.certificates, limit.certificates, (all, one) => all.includes(one))
  return { certificates, revocations, allWhenEmpty: held.allWhenEmpty && limit.allWhenEmpty && certificates.length > 0 }
}

function narrowOpcUa(held: OpcUaContent, { anonymousAccess = 'Write', trust }: OpcUaLimit): OpcUaContent {
  return {
    ...held,
    anonymousAccess: lesser(held.anonymousAccess, anonymousAccess),
    trust: trust ? narrowTrust(held.trust, trust) : held.trust,
  }
}

function narrowFunction(held: FunctionContent, limit: SignedUrlLimit | undefined): FunctionContent {
  if (!held.public || !limit) return { ...held, public: undefined }
  const { keyVersion, revokedAt, key = held.public.key } = limit
  return { ...held, public: { ...held.public, keyVersion, revokedAt, key: key ?? undefined } }
}

/** A pattern that matches another, read as a path, matches all that the other does. */
function coversPorts(patterns: string[], pattern: string): boolean {
  const path = fullName(pattern)
  const name = /^[^/]*\/[^.]*\.[^.[]*/.exec(path)?.[0] ?? path
  return patterns.includes(pattern) || (pattern !== '*' && grants(patterns, { path, port: { name } }))
}

function narrowPublisher(held: PublisherContent, limit: CommandLimit | undefined): PublisherContent {
  const declared = limit?.writable ?? []
  const kept = held.writable.filter((each) => coversPorts(declared, each))
  if (kept.length === held.writable.length) return held
  return { ...held, writable: within(held.writable, declared, coversPorts) }
}

type Rule = (content: never, limit: never) => object

/** These parts are a way in and nothing else, so they end with their resource. */
const entrances = new Map<string, Rule>([
  [userPart.kind, narrowUser],
  [ldapServerPart.kind, narrowLdap],
  [opcUaServerPart.kind, narrowOpcUa],
  [
    restDataPart.kind,
    (held: RestDataSettings, limit: RestDataSettings) => ({
      ...held,
      anonymousAccess: lesser(held.anonymousAccess, limit.anonymousAccess),
    }),
  ],
])
const rules = new Map<string, Rule>([
  ...entrances,
  [functionPart.kind, narrowFunction],
  [mqttPublisherPart.kind, narrowPublisher],
])

export const givesAccess = ({ kind }: { kind: string }): boolean => rules.has(kind)

export const isShutOut = (part: { kind: string; name: string }, limits: AccessLimits): boolean =>
  entrances.has(part.kind) && !limits[partKey(part)]

/** The version of a part that gives no more access than is declared. It is the part itself where that is so already. */
export function narrowPart(part: Part, limits: AccessLimits): Part {
  const rule = rules.get(part.kind)
  if (!rule || isShutOut(part, limits)) return part
  const content = rule(part.content as never, limits[partKey(part)] as never)
  const before = part.content as Record<string, unknown>
  const isSame = ([field, value]: [string, unknown]): boolean =>
    value === before[field] || contentHash([value]) === contentHash([before[field]])
  if (Object.entries(content).every(isSame)) return part
  const { hash: _hash, ...body } = { ...part, content }
  return { ...body, hash: contentHash(body) }
}
