import { linkProgram } from '../../linker/control/programs.ts'
import { linkContext } from '../../linker/link.ts'
import type { Block } from '../../ports/block.ts'
import { defaultNodeSpec } from '../../project/check-schema.ts'
import type { Declared } from '../../project/project.ts'
import { Site } from '../../project/site.ts'
import { UserError } from '../../resources/error-message.ts'
import { exportControl } from './export-control.ts'
import {
  exportArchives,
  exportLdapServers,
  exportLoggerSessions,
  exportOpcUaServer,
  exportSystemMonitors,
} from './export-services.ts'
import { ExportedFiles } from './exported-files.ts'

const exportedKinds = [
  'Program',
  'Task',
  'PortConnection',
  'IoDevice',
  'LoggerSession',
  'NotificationArchive',
  'LdapServer',
  'SystemMonitor',
  'OpcUaServer',
]

/** Structured Text declares its ports in its source, so only the linker knows them. */
async function portsOfPrograms(declared: readonly Declared[]): Promise<Map<string, Block | undefined>> {
  const site = new Site(declared.map(({ object }) => object))
  const context = linkContext(site.linkInput(site.groups, defaultNodeSpec()))
  const blocks = new Map<string, Block | undefined>()
  for (const program of context.all('Program'))
    blocks.set(program.metadata.name, (await linkProgram(context, program)).definition)
  return blocks
}

/** The resources of one controller, which are valid, as PLCnext's files. */
export async function exportPlcnext(declared: readonly Declared[]): Promise<ExportedFiles> {
  if (new Set(declared.flatMap(({ object }) => object.metadata.namespace ?? [])).size > 1)
    throw new UserError('these files span several namespaces; export those of one controller')
  const out = new ExportedFiles(declared)
  const passwords = out.all('LdapServer').map(({ spec }) => spec.login?.bindPasswordSecretRef?.name)
  for (const { object } of declared) {
    if (exportedKinds.includes(object.kind))
      out.leaveOut(object, ['spec'], ['nodeSelector'], 'these files are for one controller')
    else if (object.kind !== 'Secret' || !passwords.includes(object.metadata.name))
      out.remark(object, ['kind'], 'left out: PLCnext has no file for this kind')
  }
  exportLoggerSessions(out, exportControl(await portsOfPrograms(declared), out))
  for (const write of [exportArchives, exportLdapServers, exportSystemMonitors, exportOpcUaServer]) write(out)
  return out
}
