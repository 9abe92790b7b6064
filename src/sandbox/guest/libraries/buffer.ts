import { Buffer } from 'buffer'
import type { GuestModule } from '../guest.ts'

const install: GuestModule = (guest) => guest.share('Buffer', Object.freeze(Buffer))

export default install
