import { setTimeout as delay } from 'node:timers/promises'
import type { StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { isMark, listedAs, readMark, unfinishedIn, versionOf } from '../../project/change-mark.ts'
import { UserError } from '../../resources/error-message.ts'
import { isKind } from '../../resources/schema/crd.ts'
import { type ApiOptions, connectApi } from '../api-options.ts'
import { counted, type OutputOptions, printData } from '../output.ts'
import { withProgress } from '../progress-line.ts'
import { writeControlPlaneFile } from './control-plane-file.ts'
import { findAuthority, readKeyHolders, readSites } from './read-control-plane.ts'

export interface AuthorityOptions {
  operatorNamespace?: string
  authority: boolean
}

/** kubectl, Flux and Argo CD do not say when they are done. */
const quietMs = 2000

const versionsOf = (objects: readonly StoredObject[]): string => objects.map(versionOf).sort().join()

/** The site in which one of our own appliers has begun a change and not ended it. */
function siteInChange(objects: readonly StoredObject[]): string | undefined {
  return objects.filter(isMark).find((mark) => {
    const own = objects.filter(({ metadata }) => metadata.namespace === mark.metadata.namespace)
    const byName = new Map(own.map((object) => [listedAs(object), object]))
    return unfinishedIn(readMark(mark), (listed) => versionOf(byName.get(listed))) !== undefined
  })?.metadata.namespace
}

/** A backup must not hold half of a change, which a restore would hand to the nodes as a whole one. */
async function readAtRest(client: KubeClient, site: string | undefined, timeoutMs: number): Promise<StoredObject[]> {
  let before = await readSites(client, site)
  for (const end = performance.now() + timeoutMs; ;) {
    await delay(quietMs)
    const objects = await readSites(client, site)
    const changing = siteInChange(objects)
    if (!changing && versionsOf(objects) === versionsOf(before)) return objects.filter((object) => !isMark(object))
    if (performance.now() > end) {
      throw new UserError(
        changing
          ? `a change in ${changing} has begun and not ended; "edgewright status" says what it waits for`
          : 'the resources keep changing; try again, or wait longer with --timeout',
      )
    }
    before = objects
  }
}

export async function backUpControlPlane(
  file: string,
  options: ApiOptions & OutputOptions & AuthorityOptions & { force?: boolean; timeout: number },
): Promise<void> {
  await using api = await connectApi(options)
  const { client } = api
  const authority = options.authority ? await findAuthority(client, options.operatorNamespace) : undefined
  if (options.authority && !authority)
    throw new UserError("the hub's authority was not found; give --operator-namespace, or do without by --no-authority")
  const sites = await withProgress('waiting for changes to end', readAtRest(client, options.namespace, options.timeout))
  if (sites.length === 0) throw new UserError(`${options.namespace ?? 'the API'} has no resources to back up`)
  const hub = authority
    ? [authority, ...(await readKeyHolders(client, authority.metadata.namespace ?? '', options.namespace))]
    : []
  const { header, bytes } = await writeControlPlaneFile(file, [...hub, ...sites], options.force)
  const resources = sites.filter(({ kind }) => isKind(kind)).length
  if (options.output)
    return printData(
      { file, bytes, time: header.time, sites: header.sites, resources, authority: !!authority },
      options.output,
    )
  console.log(
    `${file} holds ${counted(resources, 'resource')} of ${header.sites.join(', ')}, with their Secrets and ConfigMaps.`,
  )
  console.log(
    authority
      ? "It also holds the hub's authority. Whoever reads it can pose as the hub, so only you can."
      : "It lacks the hub's authority, without which every node has to join again.",
  )
}
