properties:
  spec:
    properties:
      quietPeriod:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          How long nothing else in the site must have changed before the node takes a control project that kubectl, Flux or
          Argo CD has changed. Without it, 2s. `0s` turns the wait off.
  status:
    properties:
      adopted:
        type: boolean
        description: False from the creation of the EdgeNode until its controller has been given a plan. After that it is absent.
