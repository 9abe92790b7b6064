# Run these with: edgewright test examples/three-languages
name: a batch heats, bakes for two minutes and cools
steps:
  - always: { Heater.Power: 0 }
    for: 10s
  - set: { Batch.Start: true }
  - eventually: { Batch.Phase: 2 }
    within: 2m
  - always: { Batch.Phase: 2, Oven.Temperature: { near: 180, tolerance: 3 } }
    for: 119s
  - eventually: { Batch.Phase: 3, Heater.Power: 0 }
    within: 2s
  - eventually: { Batch.Batches: 1 }
    within: 2m
---
name: after a power cut the heater stays off
steps:
  - set: { Batch.Start: true, Batch.BakeTime: 10m }
  - advance: 5m
  - restart: warm
  - always: { Heater.Power: 0, Batch.BakeTime: 10m }
    for: 1m
