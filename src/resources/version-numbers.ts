export const versionNumbers = (text: string): number[] => /\d+(\.\d+){0,3}/.exec(text)?.[0].split('.').map(Number) ?? []

export function compareVersions(a: readonly number[], b: readonly number[]): number {
  return [0, 1, 2, 3].map((index) => (a[index] ?? 0) - (b[index] ?? 0)).find(Boolean) ?? 0
}
