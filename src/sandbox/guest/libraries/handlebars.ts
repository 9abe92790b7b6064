import handlebars from 'handlebars'
import type { GuestModule } from '../guest.ts'

// Each run gets its own, since a helper that one call registers may close over that call's input.
const install: GuestModule = (guest) => {
  for (const name of ['handlebars', 'Handlebars']) guest.provide(name, () => handlebars.create())
}

export default install
