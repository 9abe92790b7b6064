import { createReadStream } from 'node:fs'
import { json } from 'node:stream/consumers'
import * as z from 'zod/mini'
import type { StoredObject } from '../../kube/api-object.ts'
import { holderLabel } from '../../operator/hub/key-holder.ts'
import { dataKinds } from '../../project/objects-in-use.ts'
import { UserError } from '../../resources/error-message.ts'
import { isKind } from '../../resources/schema/crd.ts'
import { type BackupHeader, jsonEntry, packBackup, readBackup } from '../../storage/backup/archive.ts'
import { writeBackupFile } from './backup-file.ts'
import { isAuthority } from './read-control-plane.ts'

const maxObjectBytes = 8 * 2 ** 20
const name = z.string().check(z.regex(/^[a-z\d][a-z\d.-]{0,252}$/))
const texts = z.optional(z.record(z.string(), z.string()))
const objectShape = z.looseObject({
  apiVersion: z.string(),
  kind: z.string(),
  metadata: z.looseObject({ name, namespace: z.optional(name), labels: texts, annotations: texts }),
})

export interface ControlPlaneBackup {
  header: BackupHeader<'control-plane'>
  objects: StoredObject[]
}

/** A restore writes with its user's rights, so a backup may hold only what a backup is taken of. */
function belongs(object: StoredObject, { sites, operatorNamespace }: ControlPlaneBackup['header']): boolean {
  const { kind, metadata } = object
  if (kind === 'Namespace') return sites.includes(metadata.name)
  if (isAuthority(object) || (kind === 'Lease' && metadata.labels?.[holderLabel]))
    return operatorNamespace !== undefined && metadata.namespace === operatorNamespace
  return (isKind(kind) || dataKinds.includes(kind)) && sites.includes(metadata.namespace ?? '')
}

export async function readControlPlaneFile(file: string): Promise<ControlPlaneBackup> {
  const objects: StoredObject[] = []
  const header = await readBackup(createReadStream(file), 'control-plane', async (entry, content, about) => {
    const isFile = entry.type === 'file' && (entry.size ?? 0) <= maxObjectBytes
    const object = isFile ? (objectShape.safeParse(await json(content)).data as StoredObject | undefined) : undefined
    if (!object || !belongs(object, about))
      throw new UserError(`the backup holds ${JSON.stringify(entry.name)}, which is no part of a control plane`)
    objects.push(object)
  })
  return { header, objects }
}

export function writeControlPlaneFile(
  file: string,
  objects: readonly StoredObject[],
  force?: boolean,
): Promise<ControlPlaneBackup & { bytes: number }> {
  const sites = [...new Set(objects.flatMap(({ kind, metadata }) => (isKind(kind) && metadata.namespace) || []))].sort()
  const operatorNamespace = objects.find(isAuthority)?.metadata.namespace
  const entries = objects.map(({ metadata, ...object }) =>
    jsonEntry(`${metadata.namespace ?? metadata.name}/${object.kind}/${metadata.name}.json`, {
      ...object,
      metadata: { ...metadata, managedFields: undefined },
    }),
  )
  const bytes = packBackup({ of: 'control-plane', sites, operatorNamespace }, entries)
  return writeBackupFile(file, bytes, { force, check: readControlPlaneFile })
}
