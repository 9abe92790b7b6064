# "edgewright test" runs these on a virtual clock.
name: the level stays between the marks
steps:
  - always: { Tank.Level: { min: 39, max: 61 } }
    for: 10m
---
name: a sensor stuck at full keeps the pump off
steps:
  - force: { Control.Level: 100 }
  - always: { Control.Pump: false }
    for: 10s
  - unforce: [Control.Level]
  - eventually: { Control.Pump: true }
    within: 100ms
