description: Makes the device simulated, with no hardware connected. You can write and force its inputs.
type: object
properties:
  standsFor:
    type: string
    maxLength: 200
    description: A note on which hardware the simulated device replaces. The status shows it.
