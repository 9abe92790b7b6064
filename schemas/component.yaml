title: Component
description: Records on each node, with functions over them and aggregation.
x-edgewright:
  plural: components
  shortNames: [comp]
properties:
  spec:
    description: The fields, the functions and what they may reach.
    type: object
    default: {}
    properties:
      name: { $ref: 'common.yaml#/$defs/runTimeName' }
      fields: { $ref: '#/$defs/fields' }
      functions: { $ref: '#/$defs/functions' }
      config: { $ref: '#/$defs/config' }
      extensions:
        description: More fields and functions, in the order of installation. A function is called as `extension.name`.
        type: array
        maxItems: 64
        items:
          type: object
          required: [name]
          properties:
            name: { $ref: '#/$defs/identifier', description: Its name. }
            isActive:
              { type: boolean, default: true, description: An inactive extension's fields and functions do not count. }
            fields: { $ref: '#/$defs/fields' }
            functions: { $ref: '#/$defs/functions' }
            config: { $ref: '#/$defs/config', description: "Merged over the Component's, for its own functions." }
      idl:
        description: Types that calls and records are checked against.
        type: object
        properties:
          types:
            description: Named structs, each with `fields` that map names to type definitions.
            type: object
            x-kubernetes-preserve-unknown-fields: true
          functions:
            description: Signatures.
            type: array
            maxItems: 256
            items:
              type: object
              required: [name]
              properties:
                name: { type: string, description: 'A function, or `extension.function`.' }
                input:
                  { type: object, x-kubernetes-preserve-unknown-fields: true, description: The fields of `$input`. }
                output:
                  { type: object, x-kubernetes-preserve-unknown-fields: true, description: The type of the result. }
      env: { type: object, additionalProperties: { type: string }, description: The values of `$env`. }
      secretEnv: { $ref: 'common.yaml#/$defs/secretValues', description: 'Further values of `$env`, from Secrets.' }
      plcAccess: { $ref: 'common.yaml#/$defs/plcAccess' }
      network: { $ref: 'common.yaml#/$defs/network' }
      limits:
        description: What the functions may use.
        type: object
        default: {}
        properties:
          memoryMb: { type: integer, minimum: 16, maximum: 1024, default: 128, description: Memory for all open calls. }
          timeout:
            {
              $ref: 'common.yaml#/$defs/duration',
              default: 30s,
              description: The longest that a call may take; from 10ms to 10m.,
            }
      deletionPolicy: { $ref: 'common.yaml#/$defs/deletionPolicy' }
$defs:
  identifier:
    type: string
    maxLength: 128
    pattern: '^[A-Za-z_][A-Za-z0-9_-]*$'
  fields:
    description: The fields of a record, which are checked at each write. A record may have others too.
    type: array
    maxItems: 256
    items:
      type: object
      required: [key, type]
      properties:
        key: { $ref: '#/$defs/identifier', description: Its name in a record. }
        type:
          type: string
          description: '`string`, `number`, `integer`, `boolean`, `date`, `array`, `object`, `any`, or a name from `idl.types`.'
        required: { type: boolean, description: A record must have it. }
  functions:
    description: Each is the body of an async function of `$input`.
    type: array
    maxItems: 256
    items:
      type: object
      required: [name]
      x-kubernetes-validations:
        - rule: has(self.source) != has(self.sourceFrom)
          message: set exactly one of source and sourceFrom
      properties:
        name: { $ref: '#/$defs/identifier', description: Its name. }
        source: { $ref: 'common.yaml#/$defs/source' }
        sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
  config:
    description: The values of `$config`.
    type: object
    properties:
      dev: { type: object, x-kubernetes-preserve-unknown-fields: true, description: 'For calls with `X-Env: dev`.' }
      live: { type: object, x-kubernetes-preserve-unknown-fields: true, description: For all other calls. }
