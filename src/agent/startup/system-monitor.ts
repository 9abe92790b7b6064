export { systemMonitor as default } from '../monitor/system-monitor.ts'
