import type { FunctionContent, FunctionEnvironment } from '../../protocol/parts/function.ts'
import { parseJsonBody } from '../../runtime/http/request-body.ts'
import type { GuestReply } from '../bodies/reply.ts'
import type { FunctionRequest } from '../guest/function.ts'
import type { CallOptions } from '../isolates/call.ts'
import type { Workload } from '../isolates/workload.ts'
import { checkFields, checkValue, mismatchError } from '../signatures/type-check.ts'
import type { UrlSigner } from './url-signatures.ts'

/** One version of a Function's resource, with a workload for each environment. */
export interface RunningFunction {
  /** Its `metadata.name`. */
  resource: string
  content: FunctionContent
  workloads: Record<FunctionEnvironment, Workload>
  /** Only where signed URLs work. */
  signer?: UrlSigner
}

/** Runs the code between the checks of its signature. */
export async function runFunction(
  { content, workloads }: RunningFunction,
  request: FunctionRequest,
  options: CallOptions,
): Promise<GuestReply> {
  const { input, output } = content.signature ?? {}
  const [kind, text] = request.body
  const body = kind === 'json' ? parseJsonBody(text) : kind === 'text' ? text : undefined
  const badInput = input && checkFields(body, input)
  if (badInput) throw mismatchError(badInput, 'input')

  const reply = (await workloads[options.dev ? 'dev' : 'public'].call(
    'request',
    JSON.stringify(request),
    options,
  )) as GuestReply
  const [status, answer] = reply
  const badOutput = output && status < 300 && answer[0] === 'json' && checkValue(JSON.parse(answer[1]), output)
  if (badOutput) throw mismatchError(badOutput, 'output')
  return reply
}

/** The answer's body as a value. */
export function replyValue([, body]: GuestReply): unknown {
  return body[0] === 'json' ? JSON.parse(body[1]) : body[1]
}
