# One task runs a model of an oven in TypeScript, a batch sequence in Structured Text and a controller in C.
apiVersion: edgewright.io/v1
kind: Program
metadata:
  name: oven
spec:
  ports:
    - { name: Power, type: REAL, direction: in, description: Percent of full heat }
    - { name: Temperature, type: REAL, direction: out, initial: 20, expose: [hmi] }
  source: |
    export function execute(io, cycle) {
      io.Temperature += ((io.Power * 3 - (io.Temperature - 20)) / 30) * cycle.dt
    }
---
apiVersion: edgewright.io/v1
kind: Program
metadata:
  name: batch
spec:
  language: st
  sourceFrom: { file: batch.st }
---
apiVersion: edgewright.io/v1
kind: Program
metadata:
  name: heater
spec:
  language: wasm
  sourceFrom: { file: heater.wasm }
  ports:
    - { name: Wanted, type: REAL, direction: in }
    - { name: Actual, type: REAL, direction: in }
    - { name: Power, type: REAL, direction: out, safeValue: 0 }
    - { name: Integral, type: LREAL, direction: local }
---
apiVersion: edgewright.io/v1
kind: Task
metadata:
  name: baking
spec:
  cycleTime: 20ms
  watchdogTime: 1s
  programs:
    - { name: Oven, program: oven }
    - { name: Batch, program: batch }
    - { name: Heater, program: heater }
---
apiVersion: edgewright.io/v1
kind: PortConnection
metadata:
  name: baking
spec:
  connectors:
    - { startPort: Oven.Temperature, endPort: Batch.Temperature }
    - { startPort: Oven.Temperature, endPort: Heater.Actual }
    - { startPort: Batch.Setpoint, endPort: Heater.Wanted }
    - { startPort: Heater.Power, endPort: Oven.Power }
