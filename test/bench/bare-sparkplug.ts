// What sparkplug.bench.ts compares with: the two libraries alone send the messages that a publisher would.
import { connectAsync } from 'mqtt'
import { encodePayload } from '../../src/plc/publisher/sparkplug/payload.ts'

const [url, width, intervalMs] = [process.argv[2], Number(process.argv[3]), Number(process.argv[4])]
const client = await connectAsync(url)
const began = performance.now()
let round = 0

function send() {
  const timestamp = Date.now()
  const metrics = []
  for (let alias = 1; alias <= width; alias++) metrics.push({ alias, timestamp, datatype: 3, intValue: round + alias })
  client.publish('spBv1.0/bench/NDATA/bare', encodePayload({ timestamp, metrics, seq: round % 256 }))
  setTimeout(send, began + ++round * intervalMs - performance.now())
}
send()
