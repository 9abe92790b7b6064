import { join } from 'node:path'
import * as z from 'zod/mini'
import type { Part } from '../../protocol/part.ts'
import { type ComponentContent, componentPart } from '../../protocol/parts/component.ts'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { discardData } from '../../runtime/discard-data.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { Trash } from '../../storage/trash.ts'
import { componentRegistry } from '../components/component-registry.ts'
import { queryProcesses } from '../components/query-processes.ts'
import { type InstalledExtension, RecordStore } from '../components/record-store.ts'
import { RunningComponent } from '../components/running-component.ts'
import { parseArguments } from '../extensions/arguments.ts'
import { type IsolateRuntime, isolateRuntime } from '../isolates/isolate-runtime.ts'

const identifier = z.string().check(z.regex(/^[A-Za-z_][\w-]{0,127}$/))
const extensionDocument = z.looseObject({
  name: identifier,
  is_active: z.boolean(),
  fields: z._default(
    z.array(z.looseObject({ key: identifier, type: z.string(), required: z.optional(z.boolean()) })),
    [],
  ),
  functions: z._default(z.array(z.looseObject({ name: identifier, expr: z.string() })), []),
  config: z._default(z.record(z.string(), z.unknown()), {}),
})

async function extensionOf(given: unknown, runtime: IsolateRuntime): Promise<InstalledExtension> {
  const document = parseArguments(
    extensionDocument,
    given,
    'installExtension({ name, is_active: true, fields, functions }, settings.version)',
  )
  const { name, is_active: isActive, fields, config } = document
  const functions: Record<string, CompiledCode> = {}
  for (const each of document.functions) {
    const compilation = await runtime.compile(each.expr)
    if (!('code' in compilation))
      throw new HttpError(400, `the function ${each.name} does not compile: ${compilation.mistakes[0]?.message}`)
    functions[each.name] = compilation.code
  }
  return { name, isActive, fields, functions, config: { dev: config, live: config }, document }
}

export default defineDriver(componentPart, async (context) => {
  const [runtime, registry, processes] = await Promise.all([
    context.use(isolateRuntime),
    context.use(componentRegistry),
    context.use(queryProcesses),
  ])
  const stores = new Map<string, RecordStore>()
  const pathOf = (name: string): string => join('components', name)
  const folderOf = (name: string): string => join(context.options.dataDir, pathOf(name))
  const trash = new Trash(context.options.dataDir)
  context.onClose(() => stores.forEach((store) => store.close()))

  async function apply(part: Part<ComponentContent>): Promise<void> {
    if (!stores.has(part.name)) await trash.returnTo(pathOf(part.name), part.content.uid)
    const store = stores.get(part.name) ?? new RecordStore(folderOf(part.name))
    stores.set(part.name, store)
    const running = new RunningComponent(part, store, processes, runtime)
    await running.prepare()
    registry.all.get(part.name)?.running.close()
    registry.all.set(part.name, {
      running,
      async setExtension(name, document, version) {
        if (part.content.extensions.some((each) => each.name === name))
          throw new HttpError(409, `the extension ${name} is declared in the Component; change it there`)
        const extension = document === undefined ? undefined : await extensionOf(document, runtime)
        if (
          registry.all.get(part.name)?.running !== running ||
          (version !== undefined && version !== running.version)
        ) {
          throw new HttpError(409, 'the settings have changed meanwhile; read them again')
        }
        store.setExtension(name, extension)
        await apply(part)
      },
    })
  }

  return {
    apply,
    async remove({ name, content }) {
      registry.all.get(name)?.running.close()
      registry.all.delete(name)
      stores.get(name)?.close()
      stores.delete(name)
      runtime.forget({ kind: 'Component', name })
      if (content.deletionPolicy === 'Delete')
        await discardData(context, { kind: 'Component', name, uid: content.uid }, [pathOf(name)])
    },
  }
})
