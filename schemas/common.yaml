# Definitions that several kinds share. Keywords beside a $ref replace those of the definition.
x-edgewright:
  reasons:
    Running: Every selected node runs this generation.
    Progressing: Some selected nodes do not run this generation yet.
    ChangeHeld: Nodes get this generation once the rest of its change has arrived. The message says what is awaited.
    AwaitingSources: A node that is new here keeps the plan that it came with, since too little is declared for it yet.
    OwnedByAnother: A GitSource, Flux or Argo CD already keeps a resource that these files declare.
    NoNodeSelected: No EdgeNode in the namespace matches `nodeSelector`.
    NodeOffline: A selected node is not connected; it catches up when it returns.
    Deleting: The resource is being removed from its nodes.
    DependencyFailed: Another resource that this one runs with has a mistake; the message names it.
    Invalid: A field has a value that is not allowed.
    UnknownField: The kind has no such field.
    Unreadable: A file cannot be read as manifests.
    TooLarge: A warning of `validate` that client-side apply cannot store the resource.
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
  gitUrl:
    description: An `https://` or `ssh://` URL, or `user@host:path`. Under `edgewright up` also an absolute path.
    type: string
    maxLength: 2048
  gitRef:
    description: What to check out. Without it, the default branch.
    type: object
    properties:
      branch: { type: string, description: A branch. }
      tag: { type: string, description: A tag. }
      commit: { type: string, pattern: '^[0-9a-f]{40}$', description: 'A commit, by all 40 digits.' }
    x-kubernetes-validations:
      - rule: '(has(self.branch) ? 1 : 0) + (has(self.tag) ? 1 : 0) + (has(self.commit) ? 1 : 0) <= 1'
        message: set only one of branch, tag and commit
  gitSecretRef:
    description: >-
      A Secret with `username` and `password`, or `bearerToken`, and maybe `ca.crt`; for ssh with `identity` and
      `known_hosts`.
    type: object
    required: [name]
    properties:
      name: { type: string, description: Its name. }
  runTimeName:
    description: The name in URLs, permissions and `$sdk`. Defaults to `metadata.name`.
    type: string
    maxLength: 128
    pattern: '^[A-Za-z0-9_][A-Za-z0-9_.-]*$'
  secretValues:
    type: object
    additionalProperties: { $ref: '#/$defs/keyRef', description: A key of a Secret. }
  network:
    description: What the code may reach beyond ordinary HTTP.
    type: object
    properties:
      allow:
        description: >-
          Loopback and link-local targets that `fetch` and `http` may reach, as a host name, address or CIDR range with
          an optional port, such as `127.0.0.1:8086`.
        type: array
        items: { type: string }
  deletionPolicy:
    description: Whether its data stays on the node when the resource leaves it, or goes to the node's trash.
    type: string
    enum: [Retain, Delete]
    default: Retain
