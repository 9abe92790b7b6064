import { once } from 'node:events'
import { join } from 'node:path'
import { type Command, InvalidArgumentError, Option } from 'commander'
import type { NodeOptions } from '../runtime/host-context.ts'
import { writeFileAtomically } from '../storage/atomic-file.ts'
import { defaultDataDir, type Endpoints } from './api-options.ts'

export interface NodeFlags {
  httpPort: number
  httpsPort: number
  firewall?: boolean
  nativeApps?: boolean
}

export interface ServerFlags {
  dataDir: string
  logLevel: string
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text)
  throw new InvalidArgumentError('A port is a number from 0 to 65535; 0 picks a free one.')
}

export function portOption(name: string, purpose: string, fallback: number): Option {
  return new Option(`--${name}-port <port>`, purpose).argParser(parsePort).default(fallback)
}

export function withServerOptions(command: Command, logLevel: string): Command {
  return command
    .option('--data-dir <folder>', 'where it keeps its data', defaultDataDir)
    .addOption(
      new Option('--log-level <level>', 'how much it logs')
        .choices(['debug', 'info', 'warn', 'error'])
        .default(logLevel),
    )
}

export function withNodeOptions(command: Command): Command {
  return command
    .addOption(portOption('http', "the node's gateway, in plain HTTP on loopback", 8080))
    .addOption(portOption('https', "the node's gateway", 8443))
    .option('--firewall', "let FirewallRules change this host's firewall")
    .option('--native-apps', 'let Apps run processes and containers on this host')
}

export function nodeSettingsOf({
  httpPort,
  httpsPort,
  firewall = false,
  nativeApps = false,
  logLevel,
}: NodeFlags & ServerFlags): Pick<NodeOptions, keyof NodeFlags | 'logLevel'> {
  return { httpPort, httpsPort, firewall, nativeApps, logLevel }
}

export function writeEndpoints(dataDir: string, endpoints: Endpoints): Promise<void> {
  return writeFileAtomically(join(dataDir, 'endpoints.json'), `${JSON.stringify(endpoints, undefined, 2)}\n`)
}

/** Aborts on Ctrl-C or SIGTERM. Further ones are ignored, so that the shutdown stays in good order. */
export function shutdownSignal(): AbortSignal {
  const shutdown = new AbortController()
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => shutdown.abort())
  return shutdown.signal
}

export async function aborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort')
}
