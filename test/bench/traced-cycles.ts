// Runs a project's tasks as the PLC process does, so that `--trace-gc` can be given to them.
import { writeSync } from 'node:fs'
import { setTimeout as delay } from 'node:timers/promises'
import { link } from '../../src/linker/link.ts'
import { Controller } from '../../src/plc/control/controller.ts'
import { Latch } from '../../src/plc/control/latch.ts'
import { RetainStore } from '../../src/plc/control/retain-store.ts'
import { LoadedProject } from '../../src/plc/data-space/data-space.ts'
import { FieldIo } from '../../src/plc/field/field-io.ts'
import { defaultNodeSpec } from '../../src/project/check-schema.ts'
import { readProject } from '../../src/project/project.ts'
import { temporaryFolder } from '../support/command-line.ts'

const [folder, seconds] = process.argv.slice(2)
const resources = (await readProject([folder])).declared.map(({ object }) => object as any)
const { parts } = await link({ nodeSpec: defaultNodeSpec(), resources, secrets: [], configMaps: [] })
const dataDir = temporaryFolder()
const field = await FieldIo.open({ options: { dataDir }, log: console } as any)
const controller = new Controller(await RetainStore.open(dataDir), await Latch.open(dataDir), field)
await controller.apply(
  new LoadedProject('traced', parts.find(({ kind }) => kind === 'control')!.part!.content as any),
  new AbortController().signal,
)
const fast = controller.tasks!.handles.find(({ task }) => task.name === 'fast')!

await delay(2000)
const before = await fast.bytesGrown()
writeSync(1, 'steady\n')
await delay(Number(seconds) * 1000)
writeSync(1, 'done\n')
writeSync(1, `allocated on the 1 ms task's thread meanwhile: ${(await fast.bytesGrown()) - before} bytes\n`)
await controller.shutDown()
