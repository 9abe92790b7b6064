properties:
  spec:
    properties:
      restData:
        description: The settings of the PLCnext REST data interface, through which HTTP clients read and write ports.
        type: object
        properties:
          anonymousAccess:
            description: What a client that has not logged in may do with the ports that are exposed as `hmi`.
            type: string
            enum: [None, Read, Write]
            default: None
