import { connection } from './state/connection.ts'
import { applyTheme } from './state/theme.ts'
import { App } from './app.tsx'
import 'uplot/dist/uPlot.min.css'
import './styles/base.css'
import './styles/parts.css'
import './styles/live.css'
import { render } from 'preact'

applyTheme()
connection.start()
render(<App />, document.getElementById('app') as HTMLElement)
