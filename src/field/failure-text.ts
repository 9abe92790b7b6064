const maxNamed = 10

/** Channels that failed for one cause are named together. */
export function describeFailures(failures: readonly { channel: string; cause: string }[]): string {
  const groups = Map.groupBy(failures.slice(0, maxNamed), ({ cause }) => cause)
  const named = Array.from(groups, ([cause, alike]) => `${alike.map(({ channel }) => channel).join(', ')} (${cause})`)
  return named.join('; ') + (failures.length > maxNamed ? ` and ${failures.length - maxNamed} more` : '')
}
