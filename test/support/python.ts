import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'

const interpreter = join(homedir(), '.cache/edgewright/venv/bin/python')

/** A Python process with the packages of test/peers/requirements.txt. Its variables last from call to call. */
export class Python {
  readonly #process: ReturnType<typeof spawn>
  readonly #answers: AsyncIterator<string>
  #errors = ''

  /** `prefix` runs it elsewhere, such as in a network namespace. */
  constructor(prefix: string[] = []) {
    const [command, ...args] = [...prefix, interpreter, '-B', join(import.meta.dirname, 'python-runner.py')]
    this.#process = spawn(command, args)
    this.#process.stderr.setEncoding('utf8').on('data', (text) => (this.#errors += text))
    this.#answers = createInterface(this.#process.stdout)[Symbol.asyncIterator]()
  }

  /** Runs statements, which may `await`, and answers the last expression. `values` become variables. */
  async run(code: string, values: object = {}): Promise<any> {
    this.#process.stdin.write(`${JSON.stringify({ code, values })}\n`)
    const { value: line, done } = await this.#answers.next()
    if (done) throw new Error(`Python ended:\n${this.#errors}`)
    const { value, error } = JSON.parse(line)
    if (error) throw new Error(error)
    return value
  }

  async stop() {
    if (this.#process.kill('SIGKILL')) await once(this.#process, 'exit')
  }

  [Symbol.asyncDispose]() {
    return this.stop()
  }
}
