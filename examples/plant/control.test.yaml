# Run these with: edgewright test examples/plant
name: the pump starts at the low mark and stops at the high one
steps:
  - expect: { Control1.Pump: false, Tank1.Level: 50 }
  - eventually: { Control1.Pump: true }
    within: 2s
  - expect: { Tank1.Level: { near: 40, tolerance: 0.5 }, Control1.Starts: 1 }
  - eventually: { Control1.Pump: false }
    within: 2s
  - expect: { Tank1.Level: { near: 60, tolerance: 0.5 } }
---
name: the level stays between the marks for an hour
steps:
  - always: { Tank1.Level: { min: 39, max: 61 } }
    for: 1h
  - expect: { Control1.Starts: { above: 1000 } }
---
name: new marks take effect, and outlast a power cut
steps:
  - set: { Control1.Low: 70, Control1.High: 80 }
  - restart: warm
  - eventually: { Tank1.Level: { above: 70 } }
    within: 2s
  - always: { Tank1.Level: { min: 69, max: 81 } }
    for: 1m
---
name: a level sensor stuck at full keeps the pump off
steps:
  - force: { Control1.Level: 100 }
  - always: { Control1.Pump: false }
    for: 10s
  - unforce: [Control1.Level]
  - eventually: { Control1.Pump: true }
    within: 40ms
