import { Python } from './python.ts'
import { unusedPort } from './unused-port.ts'

const prelude = `
import logging, os
from collections import defaultdict
from asyncua import Server, ua
from asyncua.server.internal_session import InternalSession
logging.disable(logging.CRITICAL)
server = Server()
await server.init()
server.set_endpoint(f'opc.tcp://127.0.0.1:{port}/')
server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
for uri in namespaces: ns = await server.register_namespace(uri)

def node(name): return server.get_node(ua.NodeId(name, ns))

async def variable(name, value, kind, writable=True, parent=server.nodes.objects, label=None, **more):
    made = await parent.add_variable(
        ua.NodeId(name, ns), ua.QualifiedName(label or str(name), ns), ua.Variant(value, ua.VariantType[kind]), **more)
    await made.set_writable(writable)
    return made

async def put(name, value, kind, status='Good'):
    given = ua.DataValue(ua.Variant(value, ua.VariantType[kind]), ua.StatusCode(getattr(ua.StatusCodes, status)))
    await server.write_attribute_value(node(name).nodeid, given)

calls, written = defaultdict(int), defaultdict(list)
def watch(service, before=lambda *given: None):
    original = getattr(InternalSession, service)
    async def watched(self, *given, **named):
        if self is not server.iserver.isession:
            before(*given)
            calls[service] += 1
        return await original(self, *given, **named)
    setattr(InternalSession, service, watched)

def note(params):
    for each in params.NodesToWrite:
        if written[each.NodeId.Identifier][-1:] != [each.Value.Value.Value]:
            written[each.NodeId.Identifier].append(each.Value.Value.Value)
watch('write', note)
watch('create_session')

def monitored():
    return [item for each in server.iserver.subscription_service.subscriptions.values()
                 for item in each.monitored_item_srv._monitored_items.values()]
`

/**
 * An OPC UA server of asyncua. `setup` is Python that runs before each start, and may use what the prelude defines. The
 * variables lie in the last of `namespaces`.
 */
export class AsyncuaServer {
  port: number
  pid: number
  #python: Python
  readonly #setup: string

  private constructor(setup: string) {
    this.#setup = setup
  }

  static async start(setup: string, values: object = {}) {
    const server = new AsyncuaServer(setup)
    server.port = await unusedPort()
    await server.#start(values)
    return server
  }

  get url() {
    return `opc.tcp://127.0.0.1:${this.port}`
  }

  run(code: string, values: object = {}) {
    return this.#python.run(code, values)
  }

  /** As after a power cut. */
  async restart(values: object = {}) {
    await this.#python.stop()
    await this.#start(values)
  }

  [Symbol.asyncDispose]() {
    return this.#python.stop()
  }

  async #start(values: object) {
    this.#python = new Python()
    // The calls are queued together, so that no other comes between them.
    const steps = [
      this.run(prelude, { port: this.port, namespaces: ['urn:packer'], ...values }),
      this.run(this.#setup),
      this.run('await server.start(); os.getpid()'),
    ]
    this.pid = (await Promise.all(steps))[2]
  }
}
