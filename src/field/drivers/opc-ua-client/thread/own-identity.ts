import { X509Certificate } from 'node:crypto'
import { join } from 'node:path'
import { takingTurns } from '../../../../pacing/turns.ts'
import type { Identity } from '../../../../protocol/access/identity.ts'
import { versionedFile } from '../../../../storage/versioned-file.ts'
import { createApplicationIdentity } from '../../../opc-ua/issue-certificates.ts'

/** Devices that connect together must not each make a certificate. */
const inTurn = takingTurns()
let unstored: Identity | undefined

const create = (machineName: string): Promise<Identity> =>
  createApplicationIdentity({
    commonName: `Edgewright client ${machineName}`.slice(0, 64),
    uri: `urn:${encodeURIComponent(machineName)}:edgewright:client`,
    hosts: [machineName],
  })

async function stored(path: string, machineName: string): Promise<Identity> {
  const file = versionedFile<Identity>(path)
  try {
    const found = await file.read()
    // One that was made while the clock stood at 1970 has expired once the clock is set.
    if (found && new X509Certificate(found.cert).validToDate > new Date()) return found
  } catch (error) {
    if (error instanceof SyntaxError) throw new Error(`${path} is damaged; restore it, or remove it to start afresh`)
    throw error
  }
  const made = await create(machineName)
  await file.write(made)
  return made
}

/** The certificate for devices without `identityStore`. It outlasts them and the host's name, since servers have pinned it. */
export function ownIdentity(dataDir: string | undefined, machineName: string): Promise<Identity> {
  return inTurn(async () =>
    dataDir === undefined
      ? (unstored ??= await create(machineName))
      : stored(join(dataDir, 'opcua', 'client-identity.json'), machineName),
  )
}
