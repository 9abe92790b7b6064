# Definitions that several kinds share. Keywords beside a $ref replace those of the definition.
x-edgewright:
  reasons:
    Running: Every selected node runs this generation.
    Progressing: Some selected nodes do not run this generation yet.
    NoNodeSelected: No EdgeNode in the namespace matches `nodeSelector`.
    NodeOffline: A selected node is not connected; it catches up when it returns.
    Deleting: The resource is being removed from its nodes.
    DependencyFailed: Another resource that this one runs with has a mistake; the message names it.
    Invalid: A field has a value that is not allowed.
    UnknownField: The kind has no such field.
    Unreadable: A file cannot be read as manifests.
    Duplicate: Two things have the same name.
    ReferenceNotFound: A resource, Secret, ConfigMap or key that this one names does not exist.
    SourceMissing: There is no code, or `sourceFrom.file` was not inlined.
    CompileFailed: The code does not compile.
    ApplyFailed: A node could not start this generation. The one before it keeps running.
    ProcessDown: The node's process for this resource is not running; the agent restarts it.
    UnsupportedPart: The node's agent is too old for this kind.
$defs:
  duration:
    type: string
    maxLength: 24
    pattern: '^[0-9]+(\.[0-9]+)?(us|ms|s|m|h)$'
  nodeSelector:
    description: Labels that an EdgeNode must have. Without it the resource runs on every node of its namespace.
    type: object
    additionalProperties: { type: string }
  keyRef:
    type: object
    required: [name, key]
    properties:
      name: { type: string, minLength: 1, description: Name of the object in the same namespace. }
      key: { type: string, minLength: 1, description: Key within it. }
  source:
    description: The code itself.
    type: string
  sourceFrom:
    description: Where the code is, in place of `source`.
    type: object
    properties:
      configMapKeyRef: { $ref: '#/$defs/keyRef', description: A key of a ConfigMap. }
      file:
        type: string
        description: A path relative to the manifest. The `edgewright` commands and GitSource inline it.
    x-kubernetes-validations:
      - rule: has(self.configMapKeyRef) != has(self.file)
        message: set exactly one of configMapKeyRef and file
  plcAccess:
    description: The ports that the code may use, as names or with `*` for any text, such as `Tank1.*`.
    type: object
    properties:
      read: { type: array, items: { type: string }, description: Ports for `plc.read`. }
      write: { type: array, items: { type: string }, description: Ports for `plc.write`. }
  status:
    description: What the operator has observed.
    type: object
    default: { observedGeneration: -1 }
    properties:
      observedGeneration:
        description: The generation that the conditions speak of; -1 until the operator has seen the resource.
        type: integer
        format: int64
      conditions:
        description: '`Ready`, `Reconciling` and `Stalled` as kstatus defines them, and `Warning`.'
        type: array
        x-kubernetes-list-type: map
        x-kubernetes-list-map-keys: [type]
        items:
          type: object
          required: [type, status, reason, message, lastTransitionTime]
          properties:
            type: { type: string, description: What the condition is about. }
            status: { type: string, enum: ['True', 'False', Unknown], description: Whether it holds. }
            reason: { type: string, description: 'The cause, in one word for programs.' }
            message: { type: string, description: 'The cause and the remedy, for people.' }
            lastTransitionTime: { type: string, format: date-time, description: When the status last changed. }
            observedGeneration: { type: integer, format: int64, description: The generation that it speaks of. }
  nodes:
    description: How far this generation has spread.
    type: object
    required: [desired, ready]
    properties:
      desired: { type: integer, description: Nodes selected. }
      ready: { type: integer, description: Nodes that run this generation. }
      failures:
        description: At most ten nodes that do not, with the cause.
        type: array
        maxItems: 10
        items:
          type: object
          required: [node, reason, message]
          properties:
            node: { type: string, description: Name of the EdgeNode. }
            reason: { type: string, description: 'The cause, in one word.' }
            message: { type: string, description: The cause and the remedy. }
