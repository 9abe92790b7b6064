import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import type { Finding } from '../../protocol/report.ts'
import { historyService } from '../../protocol/services/history.ts'
import { ServiceTable } from '../../rpc/dispatcher.ts'
import { EventQueue } from '../../rpc/event-queue.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import { historyHandlers } from './history-queries.ts'
import { loggerService } from './logger-service.ts'
import { RunningSession } from './running-session.ts'

// The thread on which all SQLite work of the data logger happens, so that a slow disk holds up nothing else.

const folder = workerData as string
const sessions = new Map<string, RunningSession>()
const findings = new EventQueue<{ part: string; findings: Finding[] }>()

const services = new ServiceTable().serve(historyService, historyHandlers(sessions)).serve(loggerService, {
  configure({ part, content, rings }) {
    const session =
      sessions.get(part) ?? new RunningSession(folder, content, (found) => findings.push({ part, findings: found }))
    sessions.set(part, session)
    session.configure(content, rings)
  },
  close({ part }) {
    sessions.get(part)?.close()
    sessions.delete(part)
  },
  findings: () => findings,
})

await new RpcPeer(portChannel(parentPort as MessagePort), services).closed
