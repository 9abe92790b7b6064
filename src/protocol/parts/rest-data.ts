import { definePart } from '../part.ts'

export interface RestDataSettings {
  anonymousAccess: 'None' | 'Read' | 'Write'
}

export const restDataPart = definePart<RestDataSettings>('rest-data', { host: 'plc' })
