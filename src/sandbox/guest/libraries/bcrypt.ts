import { compareSync, genSaltSync, hashSync, setRandomFallback } from 'bcryptjs'
import type { GuestModule } from '../guest.ts'

// Hashing is slow by design, so it runs in the isolate, on the workload's own time.
const install: GuestModule = (guest) => {
  setRandomFallback(() => [...guest.background.askSync<Uint8Array>('bcrypt.salt')])
  const bcrypt = { genSalt: genSaltSync, hash: hashSync, compare: compareSync, genSaltSync, hashSync, compareSync }
  guest.share('bcrypt', Object.freeze(bcrypt))
}

export default install
