import { render } from 'preact'
import { App } from './app.tsx'
import { connection } from './state/connection.ts'
import 'uplot/dist/uPlot.min.css'
import './styles/base.css'
import './styles/parts.css'
import './styles/live.css'
import { applyTheme } from './state/theme.ts'

applyTheme()
connection.start()
render(<App />, document.getElementById('app') as HTMLElement)
