import * as z from 'zod/mini'
import type { ComponentMembers } from '../../protocol/parts/component.ts'
import { accessService } from '../../protocol/services/access.ts'
import type { Client } from '../../rpc/service.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { requirePermission } from '../../runtime/http/authorization.ts'
import { manageComponents } from '../components/component-records.ts'
import { ComponentRegistry, componentRegistry, type RegisteredComponent } from '../components/component-registry.ts'
import { RunningComponent } from '../components/running-component.ts'
import { functionRegistry, FunctionRegistry } from '../functions/function-registry.ts'
import { Call, type CallOptions } from '../isolates/call.ts'
import type { Extension, Operation } from '../isolates/extension.ts'
import { parseArguments } from './arguments.ts'

const manageFunctions = 'manage base_functions'
const manageUsers = 'manage base_users'
const paging = z.prefault(
  z.object({
    currentPage: z._default(z.int().check(z.positive()), 1),
    perPage: z._default(z.int().check(z.positive()), 250),
  }),
  {},
)

const nested = ({ caller, dev, output, depth }: Call): CallOptions => ({ caller, dev, output, depth: depth + 1 })

function settingsOf({ content, extensions, version }: RunningComponent): object {
  const membersOf = ({ fields, functions }: ComponentMembers): object => ({
    fields,
    functions: Object.keys(functions).map((name) => ({ name })),
  })
  const listed = extensions.map(
    (each) => each.document ?? { name: each.name, is_active: each.isActive, ...membersOf(each) },
  )
  return { settings: { version, ...membersOf(content), extensions: listed } }
}

function componentOperations(registry: ComponentRegistry): Record<string, Operation> {
  const running = (ref: unknown): RunningComponent => registry.get(String(ref)).running
  const managed = (call: Call, ref: unknown): RegisteredComponent => {
    requirePermission(call.caller, manageComponents)
    return registry.get(String(ref))
  }
  return {
    'sdk.component.find': (call, ref, options) => running(ref).records.find(options, call),
    'sdk.component.findOne': (call, ref, filter) => running(ref).records.findOne(filter, call),
    'sdk.component.get': (call, ref, uuid) => running(ref).records.get(uuid, call),
    'sdk.component.create': (call, ref, data) => running(ref).records.create(data, call),
    'sdk.component.update': (call, ref, uuid, data) => running(ref).records.update(uuid, data, call),
    'sdk.component.concurrentUpdate': (call, ref, uuid, version, data) =>
      running(ref).records.update(uuid, data, call, version ?? null),
    'sdk.component.delete': (call, ref, uuid) => running(ref).records.delete(uuid, call),
    'sdk.component.aggregate': (call, ref, pipeline, mode) =>
      running(ref).records.aggregate(pipeline, call, mode === 'streaming' ? mode : 'buffered'),
    'sdk.component.function': (call, ref, name, input) => running(ref).invoke(String(name), input, nested(call)),
    'sdk.component.settings': (call, ref) => settingsOf(managed(call, ref).running),
    'sdk.component.installExtension': (call, ref, document, version) =>
      managed(call, ref).setExtension(
        String((document as { name?: unknown } | undefined)?.name),
        document ?? null,
        version,
      ),
    'sdk.component.deleteExtension': (call, ref, name, version) =>
      managed(call, ref).setExtension(String(name), undefined, version),
  }
}

function functionOperations(registry: FunctionRegistry): Record<string, Operation> {
  const managed = ({ caller }: Call): FunctionRegistry => {
    requirePermission(caller, manageFunctions)
    return registry
  }
  return {
    'sdk.functions.list': (call) => managed(call).list(),
    'sdk.functions.get': (call, ref) => managed(call).find(String(ref)),
    'sdk.functions.generateSignature': (call, ref, environment) => ({
      data: managed(call).signedPath(String(ref), environment === 'dev' ? 'dev' : 'public'),
    }),
    async 'sdk.functions.invoke'(call, ref, input) {
      const { status, body } = await registry.invoke(String(ref), input, nested(call))
      if (status < 400) return body
      throw Object.assign(new Error(`the Function ${String(ref)} answered with status ${status}`), {
        status,
        data: body,
      })
    },
  }
}

function userOperations(access: Client<typeof accessService.methods>): Record<string, Operation> {
  async function users({ caller }: Call): Promise<{ uuid: string; name: string; roles: string[] }[]> {
    requirePermission(caller, manageUsers)
    return (await access.users()).map(({ name, roles }) => ({ uuid: name, name, roles }))
  }
  return {
    'sdk.users.get': async (call, name) => (await users(call)).find((user) => user.name === name) ?? null,
    async 'sdk.users.find'(call, options) {
      const { currentPage: page, perPage } = parseArguments(paging, options, 'find({ currentPage: 1, perPage: 10 })')
      const all = await users(call)
      return {
        items: all.slice((page - 1) * perPage, page * perPage),
        total: all.length,
        total_pages: Math.ceil(all.length / perPage),
        page,
      }
    },
  }
}

/** `$sdk`. Each operation has the permissions of the call that asks for it. */
export async function sdkExtension(context: HostContext): Promise<Extension> {
  const [components, functions] = await Promise.all([context.use(componentRegistry), context.use(functionRegistry)])
  return {
    guest: new URL('../guest/sdk.ts', import.meta.url),
    operations: {
      ...componentOperations(components),
      ...functionOperations(functions),
      ...userOperations(context.client(accessService)),
    },
  }
}
