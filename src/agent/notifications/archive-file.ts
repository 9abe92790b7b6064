import type { DatabaseSync } from 'node:sqlite'
import { toJson } from '../../ports/json-text.ts'
import type { ArchiveSettings } from '../../protocol/parts/notification-archive.ts'
import type { ArchiveQuery } from '../../protocol/services/notification-archives.ts'
import { severities, type Notification, type Severity } from '../../protocol/services/notifications.ts'
import { securityNamespace, severityRank } from '../../runtime/notifications/names.ts'
import { databaseBytes } from '../../storage/database-space.ts'
import { inTransaction, openDatabase } from '../../storage/database.ts'

// The columns are those of a PLCnext archive, with JSON where that has XML.
const migrations = [
  `CREATE TABLE notifications (
     id INTEGER PRIMARY KEY AUTOINCREMENT, timestamp TEXT NOT NULL, notificationName TEXT NOT NULL,
     senderName TEXT NOT NULL, severity TEXT NOT NULL, payloadString TEXT NOT NULL, payloadJson TEXT);
   CREATE INDEX notifications_by_time ON notifications (timestamp)`,
]

interface Row {
  timestamp: string
  notificationName: string
  senderName: string
  severity: Severity
  payloadString: string
  payloadJson: string | null
}

export type Audience = 'ordinary' | 'security' | 'both'

const timeText = (ms: number): string => `${new Date(ms).toISOString().slice(0, -1)}000`
const under = (parameter: string): string => `substr(notificationName || '.', 1, length(${parameter})) = ${parameter}`

const selection = `SELECT * FROM notifications
  WHERE timestamp >= :from AND timestamp < :to AND ${under(':prefix')} AND senderName = coalesce(:sender, senderName)
    AND severity IN (SELECT value FROM json_each(:severities))
    AND (:audience = 'both' OR (${under(`'${securityNamespace}.'`)}) = (:audience = 'security'))
  ORDER BY timestamp DESC, id DESC LIMIT :limit`

export class ArchiveFile {
  readonly #database: DatabaseSync

  constructor(file: string) {
    this.#database = openDatabase(file, { migrations })
    this.#database.exec('PRAGMA wal_autocheckpoint = 64; PRAGMA journal_size_limit = 262144; PRAGMA cache_size = -256')
  }

  /** Adds them all or none, and deletes the oldest as far as the limit asks. */
  append(notifications: readonly Notification[], limits: ArchiveSettings): void {
    const database = this.#database
    const insert = database.prepare('INSERT INTO notifications VALUES (NULL, ?, ?, ?, ?, ?, ?)')
    inTransaction(database, () => {
      this.#trim(limits)
      for (const { timestamp, name, sender, severity, message, payload } of notifications) {
        const json = payload ? toJson(payload) : null
        insert.run(timeText(timestamp), name, sender, severity, message, json)
        this.#trim(limits)
      }
    })
    // Freed pages are used again, so the file only needs shrinking after its limit was lowered.
    if (databaseBytes(database).file > limits.maxBytes * 1.25) database.exec('VACUUM; PRAGMA wal_checkpoint(PASSIVE)')
  }

  query(query: ArchiveQuery & { limit: number }, audience: Audience): Notification[] {
    const rows = this.#database.prepare(selection).all({
      from: timeText(query.from ?? 0),
      to: query.to === undefined ? 'z' : timeText(query.to),
      prefix: query.prefix ? query.prefix.replace(/\.?$/, '.') : '',
      sender: query.sender ?? null,
      severities: JSON.stringify(severities.slice(severityRank(query.severity ?? 'Internal'))),
      audience,
      limit: query.limit,
    }) as unknown as Row[]
    return rows.map((row) => ({
      name: row.notificationName,
      sender: row.senderName,
      severity: row.severity,
      message: row.payloadString,
      ...(row.payloadJson !== null && { payload: JSON.parse(row.payloadJson) as Record<string, unknown> }),
      timestamp: Date.parse(`${row.timestamp}Z`),
    }))
  }

  size(): { entries: number; bytes: number } {
    const entries = Number(this.#database.prepare('SELECT count(*) AS count FROM notifications').get()?.count)
    return { entries, bytes: databaseBytes(this.#database).file }
  }

  close(): void {
    this.#database.close()
  }

  #trim({ maxBytes, entriesToDelete }: ArchiveSettings): void {
    while (databaseBytes(this.#database).used > maxBytes) {
      const oldest = 'DELETE FROM notifications WHERE id IN (SELECT id FROM notifications ORDER BY id LIMIT ?)'
      if (this.#database.prepare(oldest).run(entriesToDelete).changes === 0) return
    }
  }
}
