# Stands in for the drive and its pump, so that the example runs without hardware. It is a Modbus TCP server.
apiVersion: edgewright.io/v1
kind: IoDevice
metadata:
  name: registers
spec:
  modbusServer: { port: 15020 }
  onLinkLoss: zero
  channels:
    - { name: Run, type: BOOL, direction: input, table: coil, address: 0 }
    - { name: Hertz, type: REAL, direction: input, table: holdingRegister, address: 0, rawType: UINT, scale: 0.01 }
    - { name: Pressure, type: REAL, direction: output, table: inputRegister, address: 0 }
---
apiVersion: edgewright.io/v1
kind: Program
metadata:
  name: drive-model
spec:
  ports:
    - { name: Run, type: BOOL, direction: in }
    - { name: Hertz, type: REAL, direction: in }
    - { name: Pressure, type: REAL, direction: out }
  source: |
    export function execute(io, cycle) {
      const settled = io.Run ? io.Hertz / 8 : 0
      io.Pressure += (settled - io.Pressure) * Math.min(1, 5 * cycle.dt)
    }
---
apiVersion: edgewright.io/v1
kind: Task
metadata:
  name: drive-model
spec:
  cycleTime: 20ms
  priority: 5
  programs:
    - { name: Model, program: drive-model }
---
apiVersion: edgewright.io/v1
kind: PortConnection
metadata:
  name: drive-model
spec:
  connectors:
    - { startPort: registers.Run, endPort: Model.Run }
    - { startPort: registers.Hertz, endPort: Model.Hertz }
    - { startPort: Model.Pressure, endPort: registers.Pressure }
