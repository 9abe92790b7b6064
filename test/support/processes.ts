import { readdirSync, readFileSync } from 'node:fs'

function statOf(pid: number | string) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8')
    const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    return { state, parent: Number(parent) }
  } catch {
    return undefined
  }
}

export const isAlive = (pid: number) => !['Z', 'X', undefined].includes(statOf(pid)?.state)

export function descendantsOf(pid: number): number[] {
  const children = readdirSync('/proc').filter((name) => /^\d+$/.test(name) && statOf(name)?.parent === pid)
  return children.map(Number).flatMap((child) => [child, ...descendantsOf(child)])
}

/** Proportional set size, which counts shared pages once over all processes. */
export const megabytesOf = (pid: number) =>
  Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))?.[1]) / 1024
