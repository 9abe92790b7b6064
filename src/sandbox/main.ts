import { runChildHost } from '../runtime/child-host.ts'
import * as plugins from './generated/plugins.ts'

await runChildHost('sandbox', plugins)
