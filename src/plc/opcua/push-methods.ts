import type { ISessionContext, UAObject } from 'node-opcua-address-space'
import { type StatusCode, StatusCodes } from 'node-opcua-status-code'
import { MessageSecurityMode } from 'node-opcua-types'
import type { Variant, VariantLike } from 'node-opcua-variant'
import { rights } from '../../protocol/access/roles.ts'
import type { CertificateFile } from './certificate-file.ts'
import type { Logins } from './logins.ts'
import type { ServerIdentity } from './server-identity.ts'
import type { ServerHost } from './thread-services.ts'
import type { TrustList } from './trust-list.ts'

/** What a Global Discovery Server works on. */
export interface PushTarget {
  identity: ServerIdentity
  trust: TrustList
  store: CertificateFile
  logins: Logins
  host: ServerHost
}

/** A refusal, or the output arguments. */
export type Outcome = StatusCode | VariantLike[]

/** The library has checked the arguments against the method's declaration. */
export type PushMethod = (args: never, context: ISessionContext) => Outcome | Promise<Outcome>

/** They need the right to manage certificates, and an encrypted channel. */
export function bindPushMethods(object: UAObject, { logins }: PushTarget, methods: Record<string, PushMethod>): void {
  for (const [name, run] of Object.entries(methods)) {
    const method = object.getMethodByName(name)
    if (!method) throw new Error(`the OPC UA nodeset lacks ${name}`)
    logins.offer(method, rights.manageCertificates)
    method.bindMethod(async (args: Variant[], context: ISessionContext) => {
      if (context.session?.channel?.securityMode !== MessageSecurityMode.SignAndEncrypt)
        return { statusCode: StatusCodes.BadSecurityModeInsufficient }
      const outcome = await run(args.map(({ value }): unknown => value) as never, context)
      return Array.isArray(outcome)
        ? { statusCode: StatusCodes.Good, outputArguments: outcome }
        : { statusCode: outcome }
    })
  }
}

export function recordPush(
  { host, logins }: PushTarget,
  context: ISessionContext,
  what: 'Certificate' | 'TrustList',
): Promise<void> {
  const user = logins.nameOf(context)
  const message = `${user} pushed a ${what === 'Certificate' ? 'certificate' : 'trust list'} to the OPC UA server`
  return host.notify({
    name: `Security.Arp.Services.OpcUa.${what}Pushed`,
    severity: 'Info',
    message,
    payload: { user },
  })
}
