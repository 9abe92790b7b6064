import { posix } from 'node:path'
import { shortName } from '../../ports/layout.ts'
import { severities } from '../../protocol/services/notifications.ts'
import type { XmlElement } from '../xml/element.ts'
import { booleanIn, durationIn, numberIn, oneOf } from './attribute-values.ts'
import { annotations, loggerFolder } from './conventions.ts'
import type { ImportedResources } from './imported-resources.ts'
import type { PortMentions } from './port-mentions.ts'
import type { Sources } from './read-sources.ts'

/** A number that would not read back as written, such as 01 or a 64-bit one, stays text. */
function constantOf(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true'
  return text && String(Number(text)) === text && Number.isFinite(Number(text)) ? Number(text) : text
}

function triggerOf(element: XmlElement, mentions: PortMentions, resources: ImportedResources): object {
  const rpnItems = element.all('RpnItem').map((item) => {
    const sort = item.attribute('type')?.trim().toLowerCase() ?? ''
    const text = item.text()
    const value =
      sort === 'variable' ? shortName(mentions.pathOf(text, item)) : sort === 'constant' ? constantOf(text) : text
    return resources.from(item, { [sort]: value })
  })
  const [preCycles, postCycles] = ['preCycles', 'postCycles'].map((name) => numberIn(element, name))
  return resources.from(element, { taskContext: element.attribute('taskContext'), preCycles, postCycles, rpnItems })
}

function sinkOf(sink: XmlElement | undefined, dst: string | undefined): object {
  return {
    type: oneOf(['db', 'volatile'], sink?.attribute('type')),
    dst,
    ...Object.fromEntries(['rollover', 'storeChangesOnly'].map((name) => [name, booleanIn(sink, name)])),
    ...Object.fromEntries(
      ['maxFiles', 'maxFileSize', 'deleteRatio', 'writeInterval'].map((name) => [name, numberIn(sink, name)]),
    ),
    tsfmt: oneOf(['Raw', 'Iso8601'], sink?.attribute('tsfmt')),
  }
}

export function importLoggerSessions(sources: Sources, mentions: PortMentions, resources: ImportedResources): void {
  const taken = new Set<string>()
  const claim = (key: string): boolean => !taken.has(key) && Boolean(taken.add(key))
  for (const { root } of sources.ofSchema('dataloggerconfig')) {
    const [general, sink, trigger] = ['General', 'Datasink', 'TriggerCondition'].map((name) => root.first(name))
    const variables = root
      .all('Variables', 'Variable')
      .map((each) => shortName(mentions.pathOf(each.attribute('name') ?? '', each)))
    if (variables.length === 0) {
      root.leaveOut('it records no variable')
      continue
    }
    const wanted = general?.attribute('name') ?? 'data-logger'
    const resource = resources.nameFor('LoggerSession', wanted)
    const name = claim(`name ${wanted}`) ? wanted : resource
    if (name !== wanted) general?.remark(`an earlier session has its name, so this one is ${name}`, 'name')

    const written = sink?.attribute('dst')?.trim()
    const file = written?.startsWith(loggerFolder)
      ? written.slice(loggerFolder.length)
      : written && posix.basename(written)
    const dst = !file || claim(`file ${file}`) ? file : `${resource}.db`
    const hasMoved = written !== undefined && written !== loggerFolder + dst
    if (hasMoved && written !== dst) sink?.remark(`the file is ${dst} in the node's datalogger folder`, 'dst')
    const spec = {
      name: name === resource ? undefined : name,
      samplingInterval: durationIn(general, 'samplingInterval'),
      taskContext: general?.attribute('taskContext'),
      publishInterval: durationIn(general, 'publishInterval'),
      bufferCapacity: numberIn(general, 'bufferCapacity'),
      datasink: resources.from(sink ?? root, sinkOf(sink, dst)),
      variables,
      triggerCondition: trigger && triggerOf(trigger, mentions, resources),
    }
    resources.add(
      'LoggerSession',
      { name: resource, annotations: { [annotations.dst]: hasMoved ? written : undefined } },
      spec,
      general ?? root,
    )
  }
}

/** Several filters side by side exclude what any of them matches. */
function anyOf(parent: XmlElement): object | undefined {
  const filters = filtersIn(parent)
  return filters.length > 1 ? { or: filters } : filters[0]
}

function filtersIn(parent: XmlElement): object[] {
  return parent.all('*').flatMap((element): object[] => {
    const sort = oneOf(['and', 'or', 'not', 'notificationName', 'senderName', 'severity'], element.name)
    if (sort === 'and' || sort === 'or') return [{ [sort]: filtersIn(element) }]
    if (sort === 'not') return [{ not: anyOf(element) }]
    if (sort === 'notificationName' || sort === 'senderName') return [{ [sort]: element.attribute('Regex') ?? '' }]
    if (sort === 'severity')
      return [
        {
          severity: {
            operator: element.attribute('Operator')?.toUpperCase(),
            threshold: oneOf(severities, element.attribute('Threshold')),
          },
        },
      ]
    element.leaveOut('it is no filter that Edgewright knows')
    return []
  })
}

function storageOf(storage: XmlElement | undefined): object {
  const size = storage?.first('SizeLimitation', 'FileSizeLimitation')?.attribute('MaxFileSize')?.replaceAll(' ', '')
  // The vendor's files misspell this element, and its manual does not.
  const reduction =
    storage?.first('SizeReduction', 'DeleteOldestEntires') ?? storage?.first('SizeReduction', 'DeleteOldestEntries')
  storage?.leaveOutAttribute('path', "archives lie in the node's data folder")
  return {
    maxFileSize:
      size && /^\d+$/.test(size)
        ? `${Math.ceil(Number(size) / 1024)}kB`
        : size?.replace(/kb$/i, 'kB').replace(/mb$/i, 'MB'),
    numberOfEntriesToDelete: numberIn(reduction, 'NumberOfEntriesToDelete'),
  }
}

export function importArchives(sources: Sources, resources: ImportedResources): void {
  for (const archive of sources
    .ofSchema('notificationloggerconfiguration')
    .flatMap(({ root }) => root.all('Archives', 'Archive'))) {
    const wanted = archive.attribute('name') ?? ''
    const name = resources.nameFor('NotificationArchive', wanted)
    const filter = archive.first('ExclusionFilter')
    const spec = {
      notifications: archive.all('Notifications', 'Notification').map((each) => each.attribute('name')?.trim() ?? ''),
      exclusionFilter: filter && anyOf(filter),
      storage: storageOf(archive.first('Storage')),
    }
    resources.add(
      'NotificationArchive',
      { name, annotations: { [annotations.name]: name === wanted ? undefined : wanted } },
      spec,
      archive,
    )
  }
}
