import type { FieldDriver } from '../../field-driver.ts'

/** Nothing is connected, so it has no addresses, no endpoint and no link. */
const simulated: FieldDriver<'simulated'> = { takesStrings: true }

export default simulated
