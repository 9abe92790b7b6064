import { statfsSync } from 'node:fs'

const mebibyte = 2 ** 20

export function diskOf(folder: string): { size: number; free: number } {
  const { blocks, bavail, bsize } = statfsSync(folder)
  return { size: blocks * bsize, free: bavail * bsize }
}

/** How much a backup or a restore may write here, so that the node's own stores still have room. */
export function spareBytes(folder: string): number {
  const { size, free } = diskOf(folder)
  return Math.max(0, free - Math.min(256 * mebibyte, size / 20))
}

export const inMebibytes = (bytes: number): string => `${(Math.ceil((10 * bytes) / mebibyte) / 10).toFixed(1)} MiB`
