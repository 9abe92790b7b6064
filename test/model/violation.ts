const promises = {
  1: 'Promise 1, every output value has an author',
  2: 'Promise 2, a stop reaches the field',
  3: 'Promise 3, a stop or a fault ends only by a deliberate act',
  4: 'Promise 4, the PLC runs only a project that someone declared whole',
  5: 'Promise 5, absence destroys nothing',
  6: 'Promise 6, nothing looks better than it is',
  none: 'The plant does as it is told',
}

export class Violation extends Error {
  /** The same for all violations of one sort, so that they can be counted. */
  readonly kind: string

  constructor(promise: keyof typeof promises, what: string, detail: string) {
    super(detail)
    this.kind = `${promises[promise]}: ${what}`
  }
}
