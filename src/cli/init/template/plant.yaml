# yaml-language-server: $schema=.schemas/edgewright.json

# A simulated tank. On a real plant, an IoDevice takes its place.
apiVersion: edgewright.io/v1
kind: Program
metadata:
  name: tank
spec:
  ports:
    - { name: PumpOn, type: BOOL, direction: in }
    - { name: Level, type: REAL, direction: out, initial: 50, description: Percent }
  source: |
    export function execute(io, cycle) {
      const percentPerSecond = io.PumpOn ? 10 : -5
      io.Level = Math.min(100, Math.max(0, io.Level + percentPerSecond * cycle.dt))
    }
---
# Keeps the level between two marks.
apiVersion: edgewright.io/v1
kind: Program
metadata:
  name: level-control
spec:
  ports:
    - { name: Level, type: REAL, direction: in }
    - { name: Low, type: REAL, direction: in, initial: 40, retain: true }
    - { name: High, type: REAL, direction: in, initial: 60, retain: true }
    - { name: Pump, type: BOOL, direction: out, safeValue: false }
  source: |
    const overflow = { message: 'The tank is nearly full', severity: 800 }

    export function execute(io, cycle) {
      if (io.Level < io.Low) io.Pump = true
      if (io.Level > io.High) io.Pump = false
      cycle.alarm('Overflow', io.Level > 90, overflow)
    }
---
apiVersion: edgewright.io/v1
kind: Task
metadata:
  name: main
spec:
  cycleTime: 20ms
  watchdogTime: 2s
  programs:
    - { name: Tank, program: tank }
    - { name: Control, program: level-control }
---
apiVersion: edgewright.io/v1
kind: PortConnection
metadata:
  name: loop
spec:
  connectors:
    - { startPort: Tank.Level, endPort: Control.Level }
    - { startPort: Control.Pump, endPort: Tank.PumpOn }
---
apiVersion: edgewright.io/v1
kind: LoggerSession
metadata:
  name: history
spec:
  samplingInterval: 100ms
  datasink: { type: db, dst: history.db, writeInterval: 10, maxFileSize: 4000000, rollover: true, maxFiles: 3 }
  variables: [Tank.Level, Control.Pump]
