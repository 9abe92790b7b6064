// Loaded only after a prebuilt binary has failed to load, so that a start pays nothing for this check.

/** Says what the system must have, in place of the loader's bare error. */
export function exitAsUnfit(cause) {
  console.error(
    `error: ${cause}\n` +
      'Edgewright needs Linux with glibc 2.34 or later and the libstdc++ of GCC 12 or later, such as Debian 12 or ' +
      'Ubuntu 22.04. Systems with musl, such as Alpine, are not supported.',
  )
  process.exit(1)
}
