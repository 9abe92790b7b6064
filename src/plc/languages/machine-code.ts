import { setFlagsFromString } from 'node:v8'

/** Compiles all of a module now, and optimised. Left to itself, V8 would do both in the middle of some cycle. */
export function compileAhead(base64: string): WebAssembly.Module {
  setFlagsFromString('--no-liftoff')
  setFlagsFromString('--no-wasm-lazy-compilation')
  return new WebAssembly.Module(Buffer.from(base64, 'base64'))
}
