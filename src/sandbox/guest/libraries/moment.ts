import moment from 'moment'
import type { GuestModule } from '../guest.ts'

const install: GuestModule = (guest) => {
  // Its warnings go to a global console, which an isolate does not have.
  moment.suppressDeprecationWarnings = true
  guest.share('moment', Object.freeze(moment))
}

export default install
