properties:
  spec:
    properties:
      globalEnv:
        description: The values of `$globalEnv`, which Functions, Components and Apps on this node share.
        type: object
        additionalProperties: { type: string }
      globalSecretEnv:
        description: Further values of `$globalEnv`, from Secrets.
        type: object
        additionalProperties: { $ref: 'common.yaml#/$defs/keyRef', description: A key of a Secret. }
