properties:
  spec:
    properties:
      globalEnv:
        description: Named values that all Functions, Components and Apps on this node can read from `$globalEnv`.
        type: object
        additionalProperties: { type: string }
      globalSecretEnv:
        description: More named values for `$globalEnv`, each read from a Secret.
        type: object
        additionalProperties:
          $ref: 'common.yaml#/$defs/keyRef'
          description: The Secret and the key that hold the value.
