import { cpus } from 'node:os'
import { systemMonitorPart } from '../../protocol/parts/system-monitor.ts'
import type { Finding } from '../../protocol/report.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { systemMonitor } from '../monitor/system-monitor.ts'

export default defineDriver(systemMonitorPart, async (context) => {
  const monitor = await context.use(systemMonitor)
  return {
    async apply({ name, content }) {
      await monitor.configure(content)
      const cores = cpus().length
      const findings = content.thresholds
        .filter(({ gauge }) => gauge.of === 'Cpu' && gauge.cpu > cores)
        .map((threshold): Finding => {
          const message = `cpuLoad ${threshold.name}: this node has ${cores} cores; lower cpu, or narrow nodeSelector`
          return { severity: 'warning', reason: 'NoSuchCore', message }
        })
      context.setFindings(name, findings)
    },
    remove: () => monitor.configure(undefined),
  }
})
