import { join } from 'node:path'
import { readCounter } from '../../metrics/read-metrics.ts'
import { pause } from '../../pacing/backoff.ts'
import { takingTurns } from '../../pacing/turns.ts'
import { type FilterRule, type FirewallContent, firewallPart, firewallService } from '../../protocol/parts/firewall.ts'
import { agentService } from '../../protocol/services/agent.ts'
import { hubLinkService } from '../../protocol/services/hub.ts'
import { formatDuration } from '../../resources/duration.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { defineDriver, PartError } from '../../runtime/driver.ts'
import { readKernelRules, transact } from '../firewall/nft.ts'
import { commandsFor, removal } from '../firewall/ruleset.ts'
import { appOpenings } from '../native/app-openings.ts'
import { rememberedSettings } from '../remembered-settings.ts'

/** The rules that the hub was last reached with, and the hashes of some before them. */
interface Confirmed {
  content?: FirewallContent
  hashes: string[]
}

const lookEveryMs = 3000
const hashesKept = 5

export default defineDriver(firewallPart, async (context) => {
  const stored = await rememberedSettings<Confirmed>(join(context.options.dataDir, 'firewall.json'), context.log)
  let confirmed = stored.atStart ?? { hashes: [] }
  let loaded: { content: FirewallContent; rules: FilterRule[]; shape: string } | undefined
  const openings = await context.use(appOpenings)
  const closing = new AbortController()
  const inTurn = takingTurns()
  const reachesHub = (): Promise<boolean> =>
    context
      .client(hubLinkService)
      .probe()
      .catch(() => false)

  async function load(content: FirewallContent | undefined): Promise<void> {
    const { httpsPort } = await context.client(agentService).ports()
    const rules = [...(content?.rules ?? []), ...openings.rules()]
    const commands = content ? commandsFor({ ...content, rules }, httpsPort) : removal
    await transact(commands)
    const { shape, size } = await readKernelRules()
    // A change between loading and reading must not pass for what was loaded.
    loaded = content && { content, rules, shape: size === commands.length - removal.length ? shape : '' }
  }

  async function look(): Promise<void> {
    if (!loaded) return
    const { shape, foreignTables } = await readKernelRules()
    const message = `these nftables tables filter packets too: ${foreignTables.join(', ')}`
    context.setFindings(
      'node',
      foreignTables.length > 0 ? [{ severity: 'warning', reason: 'ForeignTables', message }] : [],
    )
    if (shape === loaded.shape) return
    await load(loaded.content)
    context.notify({
      name: 'Arp.Agent.FirewallRestored',
      sender: 'Arp.Agent',
      severity: 'Warning',
      message: 'the firewall rules had been changed on the node, and were restored',
    })
  }

  async function reachesHubWithin(limitMs: number, abandoned: AbortSignal): Promise<boolean> {
    const over = AbortSignal.any([closing.signal, abandoned, AbortSignal.timeout(limitMs)])
    const givenUp = pause(limitMs, over).then(() => false)
    for (; !over.aborted; await pause(200, over)) if (await Promise.race([reachesHub(), givenUp])) return true
    return false
  }

  async function tryOut(hash: string, content: FirewallContent, abandoned: AbortSignal): Promise<void> {
    if (confirmed.content && hash === confirmed.hashes[0]) return load(content)
    // An agent that was killed in mid-trial has left the rules of that trial behind.
    if (!loaded) await load(confirmed.content)
    if (!(await reachesHub())) {
      // A Rollout goes back to earlier rules also without a link.
      if (confirmed.hashes.includes(hash)) return load(content)
      throw new PartError(
        'ApplyFailed',
        'new rules wait until the hub can be reached, since only that can confirm them',
      )
    }
    await load(content)
    if (await reachesHubWithin(content.confirmMs, abandoned)) return
    await load(confirmed.content)
    abandoned.throwIfAborted()
    const message = `with these rules no new connection reached the hub within ${formatDuration(content.confirmMs)}, so the ones before were restored; let the hub's address and port out`
    throw new PartError('LockedOut', message, { permanent: true })
  }

  async function counted(): Promise<(FilterRule & { packets: number; bytes: number })[]> {
    const { counters } = loaded ? await readKernelRules() : { counters: undefined }
    return loaded?.rules.map((rule, index) => ({ ...rule, packets: 0, bytes: 0, ...counters?.get(index) })) ?? []
  }

  openings.onChange(() => inTurn(async () => loaded && load(loaded.content)))
  context.serve(firewallService, { rules: counted })
  for (const unit of ['packets', 'bytes'] as const) {
    readCounter(
      context.metrics,
      `edgewright_firewall_${unit}_total`,
      `The ${unit} that a rule has matched.`,
      async () =>
        (await counted()).map(
          (rule) => [{ rule: rule.name, action: rule.action }, rule[unit]] as [Record<string, string>, number],
        ),
    )
  }
  const timer = setInterval(
    () =>
      void inTurn(look).catch((error: unknown) =>
        context.log.warn({ err: error }, 'the firewall could not be checked'),
      ),
    lookEveryMs,
  )
  context.onClose(async () => {
    clearInterval(timer)
    closing.abort()
    await inTurn(() => undefined)
  })

  return {
    apply: ({ hash, content }, abandoned) =>
      inTurn(async () => {
        if (!context.options.firewall)
          throw new PartError(
            'FirewallDisabled',
            "the host's firewall is left alone; start the agent with --firewall to load the rules",
            { permanent: true },
          )
        await tryOut(hash, content, abandoned).catch((error: unknown) => {
          throw error instanceof PartError ? error : new PartError('ApplyFailed', errorMessage(error))
        })
        await stored.save(
          (confirmed = {
            content,
            hashes: [hash, ...confirmed.hashes.filter((each) => each !== hash)].slice(0, hashesKept),
          }),
        )
        await look()
      }),
    remove: () =>
      inTurn(async () => {
        if (context.options.firewall) await load(undefined)
        await stored.save((confirmed = { hashes: confirmed.hashes }))
      }),
  }
})
