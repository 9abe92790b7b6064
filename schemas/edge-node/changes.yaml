properties:
  spec:
    properties:
      quietPeriod:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          How long the site must be free of further changes before this node takes a control project that kubectl, Flux
          or Argo CD has changed. The wait keeps the PLC from running half of a change. Defaults to `2s`. Set `0s` to
          turn the wait off.
  status:
    properties:
      adopted:
        type: boolean
        description: >-
          This field is false from the creation of the EdgeNode until its controller has been given a plan. After that,
          the field is absent.
