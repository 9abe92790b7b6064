/**
 * A WebAssembly module that imports the data space as `host.memory`, and the place of its instance's block as
 * `host.base`. The block begins with a float64, in which the loader stores the seconds since the last cycle.
 */
export interface StructuredTextCode {
  /** Part of the address under which a debugger knows the module. */
  name: string
  /** In base64. */
  module: string
  /** Before it traps, the module sets its global `fault` to one of these. */
  faults: { message: string; line?: number }[]
  /** From each byte of the module on, the line of the source, or 0. */
  lines: [offset: number, line: number][]
}
