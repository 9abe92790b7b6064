import { group } from '../resources/resource.ts'

/** A person's word that an absence is meant. On a GitSource it repeats `status.refusedPrune`, on an EdgeNode its uid. */
export const confirmedAnnotation = `${group}/confirmed`
