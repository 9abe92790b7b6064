import { randomFillSync } from 'node:crypto'
import type { Feature } from '../../runtime/host-context.ts'
import type { Extension, Offer } from '../isolates/extension.ts'
import { offers } from '../isolates/offers.ts'

const inGuest = (file: string, names: string[], host: Partial<Extension> = {}): Offer => ({
  names,
  load: () => ({ guest: new URL(`../guest/libraries/${file}`, import.meta.url), ...host }),
})

/** Offers what all users' code may use. Nothing of it is loaded before some code does. */
const offerLibraries: Feature<void> = async (context) => {
  const offered = await context.use(offers)
  offered.push(
    inGuest('lodash.ts', ['_']),
    inGuest('moment.ts', ['moment']),
    inGuest('handlebars.ts', ['handlebars', 'Handlebars']),
    inGuest('buffer.ts', ['Buffer']),
    inGuest('text-encoding.ts', ['TextEncoder', 'TextDecoder', 'atob', 'btoa', 'base64Encode', 'base64Decode']),
    inGuest('bcrypt.ts', ['bcrypt'], { syncOperations: { 'bcrypt.salt': () => randomFillSync(new Uint8Array(16)) } }),
    { names: ['plc'], load: async (spec) => (await import('../extensions/plc.ts')).plcExtension(context, spec) },
    { names: ['$sdk'], load: async () => (await import('../extensions/sdk.ts')).sdkExtension(context) },
    { names: ['crypto'], load: async () => (await import('../extensions/crypto.ts')).default },
    { names: ['jwt'], load: async () => (await import('../extensions/jwt.ts')).default },
    {
      names: ['fetch', 'http'],
      // A Machine has a `fetch` of its own.
      except: 'Machine',
      load: async (spec) => (await import('../extensions/fetch.ts')).fetchExtension(context, spec),
    },
  )
}

export default offerLibraries
