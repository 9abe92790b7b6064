import { setTimeout as delay } from 'node:timers/promises'
import {
  type BaseNode,
  type ISessionContext,
  makeRoles,
  type SessionContext,
  WellKnownRoles,
} from 'node-opcua-address-space'
import { NodeClass, PermissionFlag } from 'node-opcua-data-model'
import type { ServerSession, UserManagerOptions } from 'node-opcua-server'
import { type Caller, callerWith, hasPermission } from '../../protocol/access/caller.ts'
import { rights } from '../../protocol/access/roles.ts'
import type { OpcUaContent } from '../../protocol/parts/opc-ua-server.ts'
import { accessService } from '../../protocol/services/access.ts'
import type { Client } from '../../rpc/service.ts'

interface Login {
  caller: Caller
  /** Only for a local User. Its session follows that User, where one of an LDAP login stays as it was. */
  passwordStamp?: string
}

const anonymousRoles = { None: [], Read: ['DataViewer'], Write: ['DataChanger'] }
/** A restarted agent knows no users for a moment. */
const graceMs = 5000

const looking =
  PermissionFlag.Browse | PermissionFlag.Read | PermissionFlag.ReadRolePermissions | PermissionFlag.ReceiveEvents
const harmlessMethods = ['GetMonitoredItems', 'ResendData', 'ConditionRefresh', 'ConditionRefresh2']

/** Whom each session acts for, and what the node's table of roles lets it do. */
export class Logins {
  onEnded: (session: ServerSession) => void = () => undefined
  readonly userManager: UserManagerOptions
  readonly #access: Client<typeof accessService.methods>
  readonly #anonymous: Caller
  readonly #logins = new Map<unknown, Login>()
  /** The methods that we have bound, with the permission that each needs. */
  readonly #methods = new Map<BaseNode, string>()

  constructor(access: Client<typeof accessService.methods>, anonymousAccess: OpcUaContent['anonymousAccess']) {
    const logIn = this.#logIn.bind(this)
    this.#access = access
    this.#anonymous = callerWith('anonymous', anonymousRoles[anonymousAccess])
    this.userManager = {
      isValidUserAsync(name, password, answer) {
        logIn(this, name, password).then((isValid) => answer(null, isValid), answer)
      },
      // The standard's own nodes keep the diagnostics of others' sessions for this role.
      getUserRoles: (name) => {
        const isAdmin = this.#logins
          .values()
          .some(({ caller }) => caller.name === name && hasPermission(caller, rights.manageCertificates))
        return isAdmin ? makeRoles(WellKnownRoles.SecurityAdmin) : []
      },
    }
    void this.#followUsers()
  }

  admitAnonymous(session: ServerSession): boolean {
    return this.#admit(session, { caller: this.#anonymous })
  }

  nameOf(context: ISessionContext): string | undefined {
    return this.#logins.get(context.session)?.caller.name
  }

  may(context: ISessionContext, permission: string): boolean {
    const login = this.#logins.get(context.session)
    return login !== undefined && hasPermission(login.caller, permission)
  }

  offer(method: BaseNode, permission: string): void {
    this.#methods.set(method, permission)
  }

  /** Nothing can be written or called but what is offered here, whatever the standard's nodes allow. */
  guard(session: ServerSession): void {
    const context = session.sessionContext as SessionContext
    const standard = context.getPermissions.bind(context)
    const flagIf = (permission: string, flags: number): number => (this.may(context, permission) ? flags : 0)
    session.on('session_closed', () => this.#logins.delete(session))
    context.getPermissions = (node) => {
      if (node.nodeClass === NodeClass.Method) {
        const needed =
          this.#methods.get(node) ?? (harmlessMethods.includes(node.browseName.name ?? '') && rights.readOpcUa)
        return looking | (needed ? flagIf(needed, PermissionFlag.Call) : 0)
      }
      if (node.namespaceIndex === 0) return standard(node) & (looking | PermissionFlag.Call)
      return (
        flagIf(rights.readOpcUa, looking | PermissionFlag.Call) |
        flagIf(rights.writeOpcUa, PermissionFlag.Write) |
        flagIf(rights.readHistory, PermissionFlag.ReadHistory)
      )
    }
  }

  #admit(session: ServerSession, login: Login): boolean {
    const hasBusiness = [rights.readOpcUa, rights.manageCertificates].some((right) =>
      hasPermission(login.caller, right),
    )
    if (hasBusiness && session.status !== 'closed' && session.status !== 'disposed') this.#logins.set(session, login)
    return hasBusiness
  }

  async #logIn(session: ServerSession, name: string, password: string): Promise<boolean> {
    const address = session.channel?.remoteAddress ?? ''
    // Asked first, so that a password that changes meanwhile ends the session.
    const stamps = new Map(await this.#access.passwordStamps())
    const result = await this.#access.checkPassword({ name, password, address })
    if (result.outcome !== 'granted') return false
    const { caller } = result
    return this.#admit(session, { caller, passwordStamp: stamps.get(caller.name) })
  }

  async #followUsers(): Promise<void> {
    for (; ; await delay(250)) {
      try {
        for await (const _revocation of this.#access.revocations()) {
          const isUnsure = await this.#refresh(false)
          if (isUnsure) setTimeout(() => void this.#refresh(true).catch(() => undefined), graceMs)
        }
      } catch {
        // Nothing is revoked while the agent is down, and the next stream begins with a revocation.
      }
    }
  }

  /** Answers whether the user of some session is missing. */
  async #refresh(endsOrphans: boolean): Promise<boolean> {
    const users = new Map((await this.#access.users()).map((caller) => [caller.name, caller]))
    const stamps = new Map(await this.#access.passwordStamps())
    let hasOrphans = false
    for (const [key, { caller, passwordStamp }] of this.#logins) {
      const [session, now] = [key as ServerSession, users.get(caller.name)]
      if (passwordStamp === undefined) continue
      if (!now && !endsOrphans) hasOrphans = true
      else if (
        !now ||
        stamps.get(caller.name) !== passwordStamp ||
        !this.#admit(session, { caller: now, passwordStamp })
      )
        this.onEnded(session)
    }
    return hasOrphans
  }
}
