import { join } from 'node:path'
import type { ArchiveSettings } from '../../protocol/parts/notification-archive.ts'
import type { Finding } from '../../protocol/report.ts'
import type {
  ArchivedNotification,
  ArchiveQuery,
  ArchiveSummary,
} from '../../protocol/services/notification-archives.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { securityNamespace } from '../../runtime/notifications/names.ts'
import { dataUsers } from '../../runtime/restored-data.ts'
import { rememberedSettings } from '../remembered-settings.ts'
import type { Audience } from './archive-file.ts'
import { Archive } from './archive.ts'
import { broker } from './broker.ts'
import { admission } from './filter.ts'

export interface Archives {
  declare(name: string, settings: ArchiveSettings): Promise<Archive>
  /** The file stays. A built-in archive goes back to its own settings. */
  withdraw(name: string): Promise<void>
  list(): ArchiveSummary[]
  query(query: ArchiveQuery, audience: Audience): ArchivedNotification[]
}

const builtInLimits = { maxBytes: 4 * 1024 * 1024, entriesToDelete: 16 }
const builtIn = new Map<string, ArchiveSettings>([
  ['default', { notifications: ['Arp'], ...builtInLimits }],
  ['security', { notifications: [securityNamespace], ...builtInLimits }],
])

/** Several archives may hold the same notification, while one archive may hold two that look alike. */
function withoutCopies(lists: ArchivedNotification[][]): ArchivedNotification[] {
  const identity = ({ timestamp, name, sender, message }: ArchivedNotification): string =>
    JSON.stringify([timestamp, name, sender, message])
  return lists.reduce((merged, list) => {
    const seen = new Set(merged.map(identity))
    return merged.concat(list.filter((each) => !seen.has(identity(each))))
  }, [])
}

export const archives: Feature<Archives> = async (context) => {
  const folder = join(context.options.dataDir, 'notifications')
  const notifications = await context.use(broker)
  const stored = await rememberedSettings<Record<string, ArchiveSettings>>(join(folder, 'archives.json'), context.log)
  const declared = new Map(Object.entries(stored.atStart ?? {}))
  const open = new Map<string, { archive: Archive; stop: () => void }>()

  /** A new listener gets the recent notifications, which an archive that comes back has in its file already. */
  const offeredBefore = new Map<string, WeakSet<object>>()

  /** A built-in archive has no resource whose status could tell. */
  const told = new Set<string>()
  function logged(findings: Finding[]): void {
    for (const { message } of findings.filter((finding) => !told.has(finding.message))) {
      told.add(message)
      context.log.warn({ cause: message }, 'notifications are not archived')
    }
  }

  async function run(name: string, settings: ArchiveSettings): Promise<Archive> {
    const admits = await admission(settings)
    const running = open.get(name)?.archive
    if (running) return Object.assign(running, { settings, admits })
    const archive = new Archive(join(folder, `${name}.sqlite`), settings, admits)
    archive.onFindings = logged
    const stop = notifications.listen((each) => !offeredBefore.get(name)?.has(each) && archive.offer(each))
    open.set(name, { archive, stop })
    return archive
  }

  function close(name: string): void {
    open.get(name)?.stop()
    open.get(name)?.archive.close()
    open.delete(name)
    offeredBefore.set(name, new WeakSet(notifications.recent))
  }

  for (const [name, settings] of new Map([...builtIn, ...declared])) await run(name, settings)
  context.onClose(() => [...open.keys()].forEach(close))
  ;(await context.use(dataUsers)).add(async (units, swap) => {
    const closed = [...open].filter(([name]) => units.some(({ path }) => path === `notifications/${name}.sqlite`))
    for (const [name] of closed) close(name)
    await swap().finally(async () => {
      for (const [name, { archive }] of closed) (await run(name, archive.settings)).onFindings = archive.onFindings
    })
  })

  return {
    async declare(name, settings) {
      const archive = await run(name, settings)
      await stored.save(Object.fromEntries(declared.set(name, settings)))
      return archive
    },
    async withdraw(name) {
      const settings = builtIn.get(name)
      if (settings) (await run(name, settings)).onFindings = logged
      else close(name)
      declared.delete(name)
      await stored.save(Object.fromEntries(declared))
    },
    list: () =>
      [...open].map(([name, { archive }]) => {
        const { notifications, maxBytes } = archive.settings
        return { name, notifications, entries: 0, bytes: 0, ...archive.flush()?.size(), maxBytes }
      }),
    query({ limit = 100, ...query }, audience) {
      const chosen = [...open].filter(([name]) => name === (query.archive ?? name))
      if (chosen.length === 0) {
        throw new CodedError(
          'NotFound',
          `there is no archive "${query.archive}"; there are ${[...open.keys()].join(', ')}`,
        )
      }
      const lists = chosen.map(([name, { archive }]) =>
        (archive.flush()?.query({ ...query, limit }, audience) ?? []).map((each) => ({ ...each, archive: name })),
      )
      return withoutCopies(lists)
        .sort((a, b) => b.timestamp - a.timestamp)
        .slice(0, limit)
    },
  }
}
