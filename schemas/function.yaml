title: Function
description: >-
  A piece of TypeScript or JavaScript that answers HTTP requests in the sandbox of a node. It can have several versions.
x-edgewright:
  plural: functions
  shortNames: [fn]
  printerColumns:
    - { name: Public, type: boolean, jsonPath: .spec.public.enabled, priority: 1 }
properties:
  spec:
    description: The code of the Function, its settings, and what it may access.
    type: object
    x-kubernetes-validations:
      - rule: '(has(self.source) ? 1 : 0) + (has(self.sourceFrom) ? 1 : 0) + (has(self.versions) ? 1 : 0) == 1'
        message: set exactly one of source, sourceFrom and versions
    properties:
      name:
        $ref: 'common.yaml#/$defs/runTimeName'
        description: >-
          The name of the Function in URLs, permissions and `$sdk`, such as `to_litres`. Defaults to `metadata.name`.
      tag:
        $ref: 'common.yaml#/$defs/runTimeName'
        description: A second name by which clients can call the Function.
      source:
        $ref: 'common.yaml#/$defs/source'
        description: >-
          The code of the Function, written as the body of an async function in JavaScript or TypeScript. It becomes the
          only version, `0.1.0`. Set exactly one of `source`, `sourceFrom` and `versions`.
      sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      versions:
        description: >-
          Several versions of the code, instead of a single `source`. Choose the ones that run with `publicVersion` and
          `devVersion`.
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
            version:
              type: string
              minLength: 1
              maxLength: 64
              description: The name of this version, such as `0.2.0`.
            source: { $ref: 'common.yaml#/$defs/source' }
            sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      publicVersion:
        type: string
        description: The version that serves ordinary calls. It is required if there are several versions.
      devVersion:
        type: string
        description: >-
          The version that serves calls with the header `X-Env: dev`. Defaults to `publicVersion`.
      signature:
        description: >-
          The types of the Function's input and output. The node checks every call against them. Without a signature, it
          checks nothing.
        type: object
        properties:
          input:
            description: >-
              The fields of the JSON request body, each with its type, such as `percent: { type: number, required: true
              }`. Invalid input gets status 400.
            type: object
            x-kubernetes-preserve-unknown-fields: true
          output:
            description: >-
              The type of a JSON response with a 2xx status, such as `{ type: object }`. Invalid output gets status 500.
            type: object
            x-kubernetes-preserve-unknown-fields: true
      env:
        description: The values that the code reads from `$env`, for each environment.
        type: object
        properties:
          dev:
            type: object
            additionalProperties: { type: string }
            description: The values of `$env` for calls in the dev environment.
          public:
            type: object
            additionalProperties: { type: string }
            description: The values of `$env` for all calls outside the dev environment.
      secretEnv:
        description: More values for `$env`, read from Secrets, for each environment.
        type: object
        properties:
          dev:
            $ref: 'common.yaml#/$defs/secretValues'
            description: >-
              The secret values of `$env` for calls in the dev environment. Each entry maps a name to a key of a Secret.
          public:
            $ref: 'common.yaml#/$defs/secretValues'
            description: >-
              The secret values of `$env` for all calls outside the dev environment. Each entry maps a name to a key of
              a Secret.
      public:
        description: >-
          Allows calls without credentials, through the signed URLs that `edgewright url` prints. Without this field,
          every call needs a login.
        type: object
        required: [enabled]
        properties:
          enabled:
            type: boolean
            description: Whether the Function can be called through signed URLs.
          apiUser:
            type: string
            description: >-
              The User whose permissions `$sdk` has in a call through a signed URL. Without this field, `$sdk` has no
              permissions in such a call.
          keyVersion:
            type: integer
            minimum: 1
            default: 1
            description: >-
              The version of the key that signs URLs. Increase it to revoke every URL that was created so far.
          keySecretRef:
            $ref: 'common.yaml#/$defs/keyRef'
            description: >-
              The Secret and the key that hold a signing key of at least 32 characters. With it, a signed URL is valid
              on every node. Without it, each node has its own key, and a URL is valid only on the node that signed it.
      plcAccess: { $ref: 'common.yaml#/$defs/plcAccess' }
      network: { $ref: 'common.yaml#/$defs/network' }
      limits:
        description: The memory, time and upload limits of the Function.
        type: object
        default: {}
        properties:
          memoryMb:
            type: integer
            minimum: 16
            maximum: 1024
            default: 128
            description: The memory limit in MB, shared by all open calls of one environment.
          timeout:
            $ref: 'common.yaml#/$defs/duration'
            default: 30s
            description: >-
              The timeout for a call, counted from when its upload has arrived. It can be from `10ms` to `10m`.
          uploadMb:
            type: integer
            minimum: 1
            default: 15360
            description: The maximum total size of the files in one request, in MB.
