import { describeApiContract } from '../support/api-contract.ts'
import { startCluster } from '../support/cluster.ts'

// test/e2e/embedded-api.test.ts holds the embedded API to the same suite.
describeApiContract('kube-apiserver', () => startCluster())
