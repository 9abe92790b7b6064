properties:
  spec:
    properties:
      restData:
        description: The PLCnext REST data interface.
        type: object
        properties:
          anonymousAccess:
            description: What clients without a login may do with the ports marked `hmi`.
            type: string
            enum: [None, Read, Write]
            default: None
