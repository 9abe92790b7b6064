import { group } from '../../resources/resource.ts'

/** What `edgewright rollout` sets. They are annotations, so that applying the manifest again leaves them alone. */
export const rolloutAnnotations = {
  /** With any value, no further node begins a change. */
  paused: `${group}/paused`,
  /** Holds the revision that a user has undone. */
  undo: `${group}/undo`,
  /** Any new value lets a change that was taken back be tried again. */
  retry: `${group}/retry`,
}
