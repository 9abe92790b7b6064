import type { GuestModule } from '../guest.ts'

/** By global, the names of its functions. */
export type HostLibraries = Record<string, string[]>

/** A library whose functions all run on the host, as the operations `<global>.<function>`. */
const install: GuestModule<HostLibraries> = (guest, libraries) => {
  for (const [library, names] of Object.entries(libraries)) {
    const functions = names.map((name) => [
      name,
      (...args: unknown[]) => guest.background.askSync(`${library}.${name}`, ...args),
    ])
    guest.share(library, Object.freeze(Object.fromEntries(functions)))
  }
}

export default install
