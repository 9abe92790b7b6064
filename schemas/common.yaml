# Definitions that several kinds share. Keywords beside a $ref replace those of the definition.
x-edgewright:
  reasons:
    Running: Every selected node runs the current generation of the resource.
    Progressing: Some selected nodes do not run the current generation of the resource yet.
    ChangeHeld: >-
      The resource is part of a change that has not arrived completely. Nodes get it when the rest arrives. The message
      says what the operator is waiting for.
    AwaitingSources: >-
      A node that is new to this control plane keeps running what it ran before, because too few of its resources are
      declared here yet.
    OwnedByAnother: These files declare a resource that a GitSource, Flux or Argo CD already manages.
    NoNodeSelected: No EdgeNode in the namespace has the labels in `nodeSelector`.
    NodeOffline: A selected node is not connected. It gets the current generation when it reconnects.
    Deleting: The resource is being removed from its nodes.
    DependencyFailed: Another resource that runs together with this one has an error. The message names that resource.
    Invalid: A field has a value that is not allowed.
    UnknownField: The manifest has a field that does not exist for this kind.
    Unreadable: A file cannot be read as manifests.
    TooLarge: >-
      The resource is too large for a client-side apply, so it needs a server-side apply. `validate` reports this as a
      warning.
    Duplicate: Two things that need different names have the same name.
    ReferenceNotFound: The resource refers to a resource, Secret, ConfigMap or key that does not exist.
    SourceMissing: The resource has no code, or it was applied by a tool that does not inline `sourceFrom.file`.
    CompileFailed: The code does not compile.
    ApplyFailed: A node could not start the current generation of the resource. The previous version keeps running.
    ProcessDown: The process that runs this resource on the node is down. The agent restarts that process.
    UnsupportedPart: The node's agent is too old to run this kind of resource.
$defs:
  duration:
    type: string
    maxLength: 24
    pattern: '^[0-9]+(\.[0-9]+)?(us|ms|s|m|h)$'
  nodeSelector:
    description: >-
      The labels that an EdgeNode must have to run this resource. By default, the resource runs on every node of its
      namespace.
    type: object
    additionalProperties: { type: string }
  keyRef:
    type: object
    required: [name, key]
    properties:
      name:
        type: string
        minLength: 1
        description: The name of the Secret, which must be in the same namespace.
      key:
        type: string
        minLength: 1
        description: The key that holds the value in that Secret.
  loginSecret:
    description: >-
      The name of a Secret with the keys `username` and `password`. Without it, the node connects anonymously.
    type: string
    minLength: 1
  trustStore:
    description: >-
      The name of a Secret or ConfigMap with the certificate of the server or of its authority, and any revocation lists,
      in PEM.
    type: string
    minLength: 1
  identityStore:
    description: >-
      The name of a Secret with the certificate that the node shows to the server in `tls.crt`, and its private key in
      `tls.key`.
    type: string
    minLength: 1
  source:
    description: The code, written directly in the manifest. To keep the code elsewhere, use `sourceFrom`.
    type: string
  sourceFrom:
    description: Where to read the code from, as an alternative to `source`. Set either `configMapKeyRef` or `file`.
    type: object
    properties:
      configMapKeyRef:
        description: The ConfigMap and the key that hold the code.
        type: object
        required: [name, key]
        properties:
          name:
            type: string
            minLength: 1
            description: The name of the ConfigMap, which must be in the same namespace.
          key:
            type: string
            minLength: 1
            description: The key that holds the code in that ConfigMap.
      file:
        type: string
        description: >-
          The path of the file with the code, relative to the manifest. The `edgewright` commands and a GitSource copy
          its content into the resource.
    x-kubernetes-validations:
      - rule: has(self.configMapKeyRef) != has(self.file)
        message: set exactly one of configMapKeyRef and file
  plcAccess:
    description: >-
      The PLC ports that the code may read and write. List port names, or patterns in which `*` matches any text, such
      as `Tank1.*`.
    type: object
    properties:
      read:
        type: array
        items: { type: string }
        description: The ports that the code may read with `plc.read`.
      write:
        type: array
        items: { type: string }
        description: The ports that the code may write with `plc.write`.
  status:
    description: The state of the resource, as the operator has observed it.
    type: object
    default: { observedGeneration: -1 }
    properties:
      observedGeneration:
        description: >-
          The generation of the resource that the conditions describe. It is -1 until the operator has seen the resource.
        type: integer
        format: int64
      conditions:
        description: >-
          The conditions of the resource: `Ready`, `Reconciling` and `Stalled` as kstatus defines them, and `Warning`.
        type: array
        x-kubernetes-list-type: map
        x-kubernetes-list-map-keys: [type]
        items:
          type: object
          required: [type, status, reason, message, lastTransitionTime]
          properties:
            type:
              type: string
              description: The name of the condition, such as `Ready`.
            status:
              type: string
              enum: ['True', 'False', Unknown]
              description: Whether the condition is true.
            reason:
              type: string
              description: The cause as one word that programs can match, such as `CompileFailed`.
            message:
              type: string
              description: The cause and how to fix it, written for people.
            lastTransitionTime:
              type: string
              format: date-time
              description: The time at which the status of the condition last changed.
            observedGeneration:
              type: integer
              format: int64
              description: The generation of the resource that this condition describes.
  nodes:
    description: How many of the selected nodes run the current generation of the resource.
    type: object
    required: [desired, ready]
    properties:
      desired: { type: integer, description: The number of nodes that the resource selects. }
      ready: { type: integer, description: The number of nodes that run the current generation. }
      failures:
        description: Up to ten nodes that do not run the current generation, each with the cause.
        type: array
        maxItems: 10
        items:
          type: object
          required: [node, reason, message]
          properties:
            node: { type: string, description: The name of the EdgeNode. }
            reason:
              type: string
              description: The cause of the failure as one word, such as `ApplyFailed`.
            message: { type: string, description: The cause of the failure and how to fix it. }
  gitUrl:
    description: >-
      The address of the Git repository: an `https://` URL, an `ssh://` URL, or `user@host:path`. Under `edgewright up`,
      an absolute path also works.
    type: string
    maxLength: 2048
  gitRef:
    description: >-
      The branch, tag or commit to check out. Set only one of them. By default, the repository's default branch is used.
    type: object
    properties:
      branch: { type: string, description: The name of the branch to follow. }
      tag: { type: string, description: The name of the tag to check out. }
      commit:
        type: string
        pattern: '^[0-9a-f]{40}$'
        description: The hash of the commit to check out, with all 40 hexadecimal digits.
    x-kubernetes-validations:
      - rule: '(has(self.branch) ? 1 : 0) + (has(self.tag) ? 1 : 0) + (has(self.commit) ? 1 : 0) <= 1'
        message: set only one of branch, tag and commit
  gitSecretRef:
    description: >-
      The Secret with the login for the repository. For HTTPS, it holds `username` and `password`, or `bearerToken`, and
      optionally `ca.crt`. For SSH, it holds `identity` and `known_hosts`.
    type: object
    required: [name]
    properties:
      name:
        type: string
        description: The name of the Secret, which must be in the same namespace.
  runTimeName:
    description: The name by which URLs, permissions and `$sdk` refer to the resource. Defaults to `metadata.name`.
    type: string
    maxLength: 128
    pattern: '^[A-Za-z0-9_][A-Za-z0-9_.-]*$'
  secretValues:
    type: object
    additionalProperties: { $ref: '#/$defs/keyRef', description: The Secret and the key that hold the value. }
  network:
    description: Network access for the code, in addition to ordinary HTTP requests.
    type: object
    properties:
      allow:
        description: >-
          The loopback and link-local targets that `fetch` and `http` may reach. Give each as a host name, an address or
          a CIDR range, with an optional port, such as `127.0.0.1:8086`.
        type: array
        items: { type: string }
  deletionPolicy:
    description: >-
      What happens to the resource's data when the resource is removed from a node. `Retain` keeps the data on the node.
      `Delete` moves it to the node's trash.
    type: string
    enum: [Retain, Delete]
    default: Retain
