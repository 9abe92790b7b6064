# Run these with: edgewright test examples/pump-station
name: the drive speeds up while the pressure is low, and no further than 50 Hz
steps:
  - force: { drive.Quality: true, drive.Pressure: 1 }
  - eventually: { drive.Run: true, drive.Hertz: 50 }
    within: 3s
  - always: { drive.Hertz: 50 }
    for: 1m
---
name: a lost link stops the pump
steps:
  - force: { drive.Quality: true, drive.Pressure: 1 }
  - advance: 1s
  - force: { drive.Quality: false }
  - eventually: { drive.Run: false, drive.Hertz: 0 }
    within: 60ms
