import { UserError } from '../resources/error-message.ts'

/** A store that a later release wrote. It is left untouched. */
export class NewerFormatError extends UserError {
  constructor(file: string, found: number, known: number) {
    super(
      `${file} has format version ${found}, and this release reads up to ${known}; upgrade Edgewright, or restore a backup`,
    )
  }
}
