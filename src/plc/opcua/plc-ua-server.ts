import type { ISessionContext, UAObject } from 'node-opcua-address-space'
import { AttributeIds } from 'node-opcua-data-model'
import type { Message, ServerSecureChannelLayer } from 'node-opcua-secure-channel'
import { OPCUAServer, type OPCUAServerOptions, type ServerSession } from 'node-opcua-server'
import { StatusCodes } from 'node-opcua-status-code'
import {
  AnonymousIdentityToken,
  type CreateMonitoredItemsRequest,
  type ModifyMonitoredItemsRequest,
  type MonitoringParameters,
  ServiceFault,
  UserNameIdentityToken,
} from 'node-opcua-types'
import { rights } from '../../protocol/access/roles.ts'
import type { Logins } from './logins.ts'

export const samplingIntervalsMs = [100, 250, 500, 1000, 2000, 5000]

export type Accessor = NonNullable<OPCUAServer['engine']['addressSpaceAccessor']>

const nearestInterval = (wanted: number): number =>
  samplingIntervalsMs.reduce((best, each) => (Math.abs(each - wanted) < Math.abs(best - wanted) ? each : best))

/** A negative interval asks for that of the subscription. */
function revise({ session, request }: Message, items: { requestedParameters: MonitoringParameters }[]): void {
  const { subscriptionId } = request as ModifyMonitoredItemsRequest
  const publishing = (session as ServerSession | undefined)?.getSubscription(subscriptionId)?.publishingInterval ?? 0
  for (const { requestedParameters: asked } of items)
    asked.samplingInterval = nearestInterval(
      Math.min(asked.samplingInterval < 0 ? publishing : asked.samplingInterval, 1e9),
    )
}

/** Where the library's server is bent to the node's logins, sampling intervals and data. */
export class PlcUaServer extends OPCUAServer {
  readonly #logins: Logins
  /** Oldest first. */
  readonly #sessions = new Set<ServerSession>()

  constructor(logins: Logins, options: OPCUAServerOptions) {
    super({ ...options, userManager: logins.userManager })
    this.#logins = logins
    logins.onEnded = (session) => this.#end(session)
    this.on('create_session', (session) => {
      logins.guard(session)
      this.#sessions.add(session)
    })
    this.on('session_closed', (session) => this.#sessions.delete(session))
  }

  /** Answers these two services in place of the address space. */
  takeOver(services: Pick<Accessor, 'write' | 'historyRead'>): void {
    const { addressSpace, addressSpaceAccessor } = this.engine
    const standard = addressSpaceAccessor as Accessor
    this.engine.addressSpaceAccessor = {
      ...services,
      browse: (context, nodes) => standard.browse(context, nodes),
      read: (context, request) => standard.read(context, request),
      call(context, calls) {
        // A client may name the method of the object's type, and ours are bound to the objects.
        for (const call of calls) {
          const name = addressSpace?.findNode(call.methodId)?.browseName.name ?? ''
          const object = addressSpace?.findNode(call.objectId) as Partial<UAObject> | null
          call.methodId = object?.getMethodByName?.(name)?.nodeId ?? call.methodId
        }
        return standard.call(context, calls)
      },
    }
  }

  /** Closes the channels of these client certificates, once the answer that is under way has left. */
  expel(isUnwanted: (certificate: Buffer) => boolean): void {
    const channels = this.endpoints.flatMap((endpoint) => endpoint.getChannels())
    const unwanted = channels.filter(({ clientCertificate }) => clientCertificate && isUnwanted(clientCertificate))
    setTimeout(() => {
      for (const channel of unwanted) {
        for (const session of Object.values(channel.sessionTokens)) this.#end(session as ServerSession)
        channel.close()
      }
    }, 200)
  }

  protected override isUserAuthorized(...args: Parameters<OPCUAServer['isUserAuthorized']>): void {
    const [, session, token, answer] = args
    if (token instanceof UserNameIdentityToken) super.isUserAuthorized(...args)
    else answer(null, token instanceof AnonymousIdentityToken && this.#logins.admitAnonymous(session))
  }

  /** The session of a client that vanished waits for it, but not at the cost of one that is here. */
  protected override _on_CreateSessionRequest(message: Message, channel: ServerSecureChannelLayer): Promise<void> {
    const isFull = this.currentSessionCount >= this.engine.serverCapabilities.maxSessions
    const abandoned = isFull && this.#sessions.values().find((session) => !session.channel || session.channel.aborted)
    if (abandoned) this.#end(abandoned)
    return super._on_CreateSessionRequest(message, channel)
  }

  protected override _on_CreateMonitoredItemsRequest(message: Message, channel: ServerSecureChannelLayer): void {
    const items = (message.request as CreateMonitoredItemsRequest).itemsToCreate ?? []
    const context: ISessionContext | undefined = (message.session as ServerSession | undefined)?.sessionContext
    const values = items.filter(({ itemToMonitor }) => itemToMonitor.attributeId !== AttributeIds.EventNotifier)
    // The library checks no permission for events.
    if (context && values.length < items.length && !this.#logins.may(context, rights.readAlarms)) {
      const responseHeader = { serviceResult: StatusCodes.BadUserAccessDenied }
      return channel.send_response('MSG', new ServiceFault({ responseHeader }), message)
    }
    revise(message, values)
    super._on_CreateMonitoredItemsRequest(message, channel)
  }

  protected override _on_ModifyMonitoredItemsRequest(message: Message, channel: ServerSecureChannelLayer): void {
    revise(message, (message.request as ModifyMonitoredItemsRequest).itemsToModify ?? [])
    super._on_ModifyMonitoredItemsRequest(message, channel)
  }

  #end({ authenticationToken }: ServerSession): void {
    if (this.getSession(authenticationToken)) this.engine.closeSession(authenticationToken, true, 'Forcing')
  }
}
