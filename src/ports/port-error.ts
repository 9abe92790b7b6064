import { CodedError } from '../resources/coded-error.ts'

/** A type, path or value that cannot be used. The message names the cause. */
export class PortError extends CodedError {}
