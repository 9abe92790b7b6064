title: Component
description: >-
  A collection of records that each node stores for itself, with functions that work on the records and an API to query
  and aggregate them.
x-edgewright:
  plural: components
  shortNames: [comp]
properties:
  spec:
    description: The fields of the Component's records, its functions, and what those functions may access.
    type: object
    default: {}
    properties:
      name: { $ref: 'common.yaml#/$defs/runTimeName' }
      fields: { $ref: '#/$defs/fields' }
      functions: { $ref: '#/$defs/functions' }
      config: { $ref: '#/$defs/config' }
      extensions:
        description: >-
          Extensions that add more fields and functions to the Component, in the order of their installation. Call an
          extension's function as `extension.name`.
        type: array
        maxItems: 64
        items:
          type: object
          required: [name]
          properties:
            name:
              $ref: '#/$defs/identifier'
              description: >-
                The name of the extension. It is the prefix in calls of its functions, such as `billing` in
                `billing.total`.
            isActive:
              type: boolean
              default: true
              description: >-
                Whether the extension is in use. The fields and functions of an inactive extension are ignored.
            fields: { $ref: '#/$defs/fields' }
            functions: { $ref: '#/$defs/functions' }
            config:
              $ref: '#/$defs/config'
              description: >-
                The values of `$config` for this extension's functions. They are merged over the Component's own
                `config`.
      idl:
        description: The type definitions that function calls and records are checked against.
        type: object
        properties:
          types:
            description: >-
              Named struct types, for use in fields and signatures. Each has `fields`, which maps field names to type
              definitions.
            type: object
            x-kubernetes-preserve-unknown-fields: true
          functions:
            description: >-
              The signatures of functions. The node checks the input and output of each listed function at every call.
            type: array
            maxItems: 256
            items:
              type: object
              required: [name]
              properties:
                name:
                  type: string
                  description: >-
                    The name of the function that this signature is for. For an extension's function, write
                    `extension.function`.
                input:
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                  description: >-
                    The fields of `$input`, each with its type, such as `litres: { type: number, required: true }`.
                output:
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                  description: >-
                    The type of the value that the function returns, such as `{ type: number }`.
      env:
        type: object
        additionalProperties: { type: string }
        description: The values that the Component's functions read from `$env`.
      secretEnv:
        $ref: 'common.yaml#/$defs/secretValues'
        description: More values for `$env`, read from Secrets. Each entry maps a name to a key of a Secret.
      plcAccess: { $ref: 'common.yaml#/$defs/plcAccess' }
      network: { $ref: 'common.yaml#/$defs/network' }
      limits:
        description: The memory and time limits of the Component's functions.
        type: object
        default: {}
        properties:
          memoryMb:
            type: integer
            minimum: 16
            maximum: 1024
            default: 128
            description: The memory limit in MB, shared by all open calls of the Component's functions.
          timeout:
            $ref: 'common.yaml#/$defs/duration'
            default: 30s
            description: The timeout for a call. It can be from `10ms` to `10m`.
      deletionPolicy: { $ref: 'common.yaml#/$defs/deletionPolicy' }
$defs:
  identifier:
    type: string
    maxLength: 128
    pattern: '^[A-Za-z_][A-Za-z0-9_-]*$'
  fields:
    description: >-
      The fields of a record. The node checks them at every write. A record may also have fields that are not listed.
    type: array
    maxItems: 256
    items:
      type: object
      required: [key, type]
      properties:
        key:
          $ref: '#/$defs/identifier'
          description: The name of the field in a record.
        type:
          type: string
          description: >-
            The type of the field. It is `string`, `number`, `integer`, `boolean`, `date`, `array`, `object`, `any`, or
            the name of a struct in `idl.types`.
        required:
          type: boolean
          description: Whether every record must have this field. By default the field is optional.
  functions:
    description: >-
      The functions that clients can call. Write each as the body of an async function that reads its argument from
      `$input`.
    type: array
    maxItems: 256
    items:
      type: object
      required: [name]
      x-kubernetes-validations:
        - rule: has(self.source) != has(self.sourceFrom)
          message: set exactly one of source and sourceFrom
      properties:
        name:
          $ref: '#/$defs/identifier'
          description: The name by which clients and other functions call this function.
        source: { $ref: 'common.yaml#/$defs/source' }
        sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
  config:
    description: The values that the functions read from `$config`, for each environment.
    type: object
    properties:
      dev:
        type: object
        x-kubernetes-preserve-unknown-fields: true
        description: >-
          The values of `$config` for calls with the header `X-Env: dev`.
      live:
        type: object
        x-kubernetes-preserve-unknown-fields: true
        description: >-
          The values of `$config` for calls without the header `X-Env: dev`.
