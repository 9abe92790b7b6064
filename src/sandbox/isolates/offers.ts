import type { Feature } from '../../runtime/host-context.ts'
import type { Offer } from './extension.ts'

/** The APIs that any workload may use. Add to it from a startup feature, which runs before any workload is loaded. */
export const offers: Feature<Offer[]> = () => []
