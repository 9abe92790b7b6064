/**
 * A device, as the contract suite needs it. It has the 16-bit signed inputs and outputs 0 to 7, which start at 0. The
 * suite puts a relay between the node and `port`, to cut and garble what passes.
 */
export interface FieldPeer extends AsyncDisposable {
  /** The node listens on `port`, and the peer dials the port that `spec` is given. */
  readonly isClient?: boolean
  /** On 127.0.0.1. It stays the same over a restart. */
  readonly port: number
  /** The driver's part of an IoDevice's spec, for a node that reaches the device through this port. */
  spec(port: number): object | Promise<object>
  /** The fields that place a channel of the type INT. */
  input(index: number): object
  output(index: number): object
  /** Places for which the device gives no value, and takes none. Leave out what the protocol cannot express. */
  badInput?: object
  badOutput?: object
  /** Changes an input from the field's side. It keeps the value over a restart. */
  set(index: number, value: number): Promise<void>
  /** The values that an output has had since the peer last started, without repeats. The last is the present one. */
  history(index: number): Promise<number[]>
  /** Goes away as in a power cut, and comes back with its outputs at 0. */
  restart(): Promise<void>
}
