# Holds a pressure with a drive on Modbus TCP, and offers its values over OPC UA:
#   edgewright up examples/pump-station
# Then read ns=6;s=Arp.Plc.Eclr/drive.Pressure at opc.tcp://127.0.0.1:4840, with Basic256Sha256 and no login.
apiVersion: edgewright.io/v1
kind: IoDevice
metadata:
  name: drive
spec:
  # For a real drive, put its address here and remove drive-model.yaml.
  modbusClient: { host: 127.0.0.1, port: 15020 }
  pollInterval: 20ms
  onLinkLoss: zero
  channels:
    - { name: Run, type: BOOL, direction: output, table: coil, address: 0 }
    - { name: Hertz, type: REAL, direction: output, table: holdingRegister, address: 0, rawType: UINT, scale: 0.01 }
    - { name: Pressure, type: REAL, direction: input, table: inputRegister, address: 0, expose: [opcua] }
---
apiVersion: edgewright.io/v1
kind: Program
metadata:
  name: pressure-control
spec:
  ports:
    - { name: Setpoint, type: REAL, direction: in, initial: 4, retain: true, expose: [opcua], description: In bar }
    - { name: Pressure, type: REAL, direction: in }
    - { name: LinkUp, type: BOOL, direction: in }
    - { name: Run, type: BOOL, direction: out, expose: [opcua] }
    - { name: Hertz, type: REAL, direction: out, expose: [opcua] }
  source: |
    const linkLost = { message: 'The drive does not answer', severity: 800 }

    export function execute(io, cycle) {
      cycle.alarm('DriveLost', !io.LinkUp && cycle.count > 100, linkLost)
      io.Run = io.LinkUp && io.Setpoint > 0
      const hertz = io.Hertz + 10 * (io.Setpoint - io.Pressure) * cycle.dt
      io.Hertz = io.Run ? Math.min(50, Math.max(0, hertz)) : 0
    }
---
apiVersion: edgewright.io/v1
kind: Task
metadata:
  name: pressure
spec:
  cycleTime: 20ms
  programs:
    - { name: Pump1, program: pressure-control }
---
apiVersion: edgewright.io/v1
kind: PortConnection
metadata:
  name: pump
spec:
  connectors:
    - { startPort: drive.Pressure, endPort: Pump1.Pressure }
    - { startPort: drive.Quality, endPort: Pump1.LinkUp }
    - { startPort: Pump1.Run, endPort: drive.Run }
    - { startPort: Pump1.Hertz, endPort: drive.Hertz }
---
apiVersion: edgewright.io/v1
kind: LoggerSession
metadata:
  name: pressure-history
spec:
  variables: [drive.Pressure, Pump1.Hertz]
---
apiVersion: edgewright.io/v1
kind: OpcUaServer
metadata:
  name: scada
spec:
  port: 4840
  # Good for a first look. In a plant, declare Users and a trustStore.
  anonymousAccess: Read
  trustAllWhenEmpty: true
