const mebibyte = 1024 * 1024

export const readingLimits = {
  fileBytes: 16 * mebibyte,
  /** All manifests and the files that they inline. */
  totalBytes: 128 * mebibyte,
  files: 20_000,
  nesting: 64,
  /** What the aliases of one file may add to it. */
  aliasBytes: 8 * mebibyte,
  /** One resource as JSON: what etcd takes by default. */
  resourceBytes: 1.5 * mebibyte,
}

export function formatBytes(bytes: number): string {
  return `${Number((bytes / mebibyte).toFixed(1))} MiB`
}
