title: Function
description: A versioned HTTP function that runs in a sandbox.
x-edgewright:
  plural: functions
  shortNames: [fn]
  printerColumns:
    - { name: Public, type: boolean, jsonPath: .spec.public.enabled, priority: 1 }
properties:
  spec:
    description: The code, its settings and what it may reach.
    type: object
    x-kubernetes-validations:
      - rule: '(has(self.source) ? 1 : 0) + (has(self.sourceFrom) ? 1 : 0) + (has(self.versions) ? 1 : 0) == 1'
        message: set exactly one of source, sourceFrom and versions
    properties:
      name:
        $ref: 'common.yaml#/$defs/runTimeName'
        description: The name in URLs, permissions and `$sdk`. Defaults to `metadata.name`.
      tag: { $ref: 'common.yaml#/$defs/runTimeName', description: A second name that it can be called by. }
      source:
        $ref: 'common.yaml#/$defs/source'
        description: The body of an async function, in JavaScript or TypeScript. It is the only version, `0.1.0`.
      sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      versions:
        description: Several versions, in place of `source`.
        type: array
        minItems: 1
        maxItems: 64
        items:
          type: object
          required: [version]
          x-kubernetes-validations:
            - rule: has(self.source) != has(self.sourceFrom)
              message: set exactly one of source and sourceFrom
          properties:
            version: { type: string, minLength: 1, maxLength: 64, description: 'Its name, such as `0.2.0`.' }
            source: { $ref: 'common.yaml#/$defs/source' }
            sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      publicVersion:
        type: string
        description: The version that serves ordinary calls. Needed where there are several.
      devVersion:
        type: string
        description: 'The version that serves calls with `X-Env: dev`. Defaults to `publicVersion`.'
      signature:
        description: Types that each call is checked against.
        type: object
        properties:
          input:
            description: The fields of the JSON body, each with its type definition.
            type: object
            x-kubernetes-preserve-unknown-fields: true
          output:
            description: The type definition of a JSON answer with a 2xx status.
            type: object
            x-kubernetes-preserve-unknown-fields: true
      env:
        description: The values of `$env`.
        type: object
        properties:
          dev: { type: object, additionalProperties: { type: string }, description: For the dev environment. }
          public: { type: object, additionalProperties: { type: string }, description: For all other calls. }
      secretEnv:
        description: Further values of `$env`, from Secrets.
        type: object
        properties:
          dev: { $ref: 'common.yaml#/$defs/secretValues', description: For the dev environment. }
          public: { $ref: 'common.yaml#/$defs/secretValues', description: For all other calls. }
      public:
        description: Calls without credentials, through the signed URLs that `edgewright url` prints.
        type: object
        required: [enabled]
        properties:
          enabled: { type: boolean, description: Whether signed URLs work. }
          apiUser:
            type: string
            description: The User whose permissions `$sdk` has in such a call. Without it `$sdk` has none.
          keyVersion: { type: integer, minimum: 1, default: 1, description: Raise it to revoke every URL so far. }
          keySecretRef:
            $ref: 'common.yaml#/$defs/keyRef'
            description: A signing key of at least 32 characters, so that one URL is good on every node. Otherwise each node has its own.
      plcAccess: { $ref: 'common.yaml#/$defs/plcAccess' }
      network: { $ref: 'common.yaml#/$defs/network' }
      limits:
        description: What the Function may use.
        type: object
        default: {}
        properties:
          memoryMb:
            {
              type: integer,
              minimum: 16,
              maximum: 1024,
              default: 128,
              description: Memory for all open calls of one environment.,
            }
          timeout:
            $ref: 'common.yaml#/$defs/duration'
            default: 30s
            description: The longest that a call may take once its upload has arrived; from 10ms to 10m.
          uploadMb: { type: integer, minimum: 1, default: 15360, description: Size of the files in one request. }
