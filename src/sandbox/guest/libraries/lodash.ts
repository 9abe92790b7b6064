import lodash from 'lodash'
import type { GuestModule } from '../guest.ts'

const install: GuestModule = (guest) => guest.share('_', Object.freeze(lodash))

export default install
