/** Calls `act` for 0 to `count` - 1, with 16 calls under way at a time. */
export async function inParallel(count: number, act: (index: number) => Promise<unknown>) {
  let next = 0
  const work = async () => {
    while (next < count) await act(next++)
  }
  await Promise.all(Array.from({ length: 16 }, work))
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]

/** The median, and then the range. */
export const spread = (values: number[], digits: number) =>
  `${median(values).toFixed(digits)} (${Math.min(...values).toFixed(digits)} to ${Math.max(...values).toFixed(digits)})`
