// As root, a test's endless loop would run under SCHED_FIFO and starve the plants of the tests beside it.
import koffi from 'koffi'

const [dropFromBoundingSet, sysNice] = [24, 23]
if (process.getuid!() === 0)
  koffi.load('libc.so.6').func('int prctl(int option, long value)')(dropFromBoundingSet, sysNice)
