import {
  notificationArchivePart,
  severityOperators,
  type ArchiveSettings,
  type NotificationFilter,
} from '../../protocol/parts/notification-archive.ts'
import { severities } from '../../protocol/services/notifications.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import type { Field, LinkContext, PartDraft, PartLinker } from '../part-linker.ts'

const maxFilterDepth = 16
const maxPatternLength = 500
const minBytes = 64 * 1024
const filterFields = ['and', 'or', 'not', 'notificationName', 'senderName', 'severity']

async function checkPattern(pattern: unknown, field: Field): Promise<void> {
  if (typeof pattern !== 'string' || pattern.length > maxPatternLength) {
    return field.error('Invalid', `write a regular expression of at most ${maxPatternLength} characters`)
  }
  const { RE2JS } = await import('re2js')
  try {
    RE2JS.compile(pattern)
  } catch (error) {
    field.error('Invalid', `${errorMessage(error)}; write an RE2 regular expression`)
  }
}

function checkSeverity(comparison: unknown, field: Field): void {
  const { operator, threshold, ...others } = { ...(comparison as Record<string, unknown>) }
  const known = severityOperators.some((each) => each === operator) && severities.some((each) => each === threshold)
  if (known && Object.keys(others).length === 0) return
  field.error('Invalid', `set operator (${severityOperators.join(', ')}) and threshold (${severities.join(', ')})`)
}

/** A CRD cannot describe a tree, so the levels below the first are checked here. */
async function checkFilter(filter: unknown, field: Field, depth: number): Promise<void> {
  if (depth > maxFilterDepth) return field.error('Invalid', `filters may be nested ${maxFilterDepth} deep; flatten it`)
  const [entry, ...others] = typeof filter === 'object' && filter !== null ? Object.entries(filter) : []
  if (!entry || others.length > 0 || !filterFields.includes(entry[0])) {
    return field.error('Invalid', `a filter has exactly one of ${filterFields.join(', ')}`)
  }
  const [key, value]: [string, unknown] = entry
  if (key === 'not') return checkFilter(value, field.at(key), depth + 1)
  if (key === 'severity') return checkSeverity(value, field.at(key))
  if (key !== 'and' && key !== 'or') return checkPattern(value, field.at(key))
  if (!Array.isArray(value) || value.length === 0) return field.at(key).error('Invalid', 'list at least one filter')
  for (const [index, member] of value.entries()) await checkFilter(member, field.at(key, index), depth + 1)
}

async function linkArchive(
  archive: Resource<'NotificationArchive'>,
  context: LinkContext,
): Promise<PartDraft<ArchiveSettings>> {
  const { notifications, exclusionFilter, storage } = archive.spec
  const field = context.specField(archive)
  const maxBytes = parseInt(storage.maxFileSize) * (storage.maxFileSize.endsWith('MB') ? 1024 * 1024 : 1024)
  if (maxBytes < minBytes) field.at('storage', 'maxFileSize').error('Invalid', 'an archive needs at least 64kB')
  if (exclusionFilter) await checkFilter(exclusionFilter, field.at('exclusionFilter'), 1)
  return {
    type: notificationArchivePart,
    name: archive.metadata.name,
    sources: [refOf(archive)],
    content: {
      notifications,
      exclusionFilter: exclusionFilter as NotificationFilter | undefined,
      maxBytes,
      entriesToDelete: storage.numberOfEntriesToDelete,
    },
  }
}

const link: PartLinker<ArchiveSettings> = (context) =>
  Promise.all(context.all('NotificationArchive').map((archive) => linkArchive(archive, context)))

export default link
