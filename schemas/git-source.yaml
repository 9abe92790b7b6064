title: GitSource
description: >-
  A GitSource applies the manifests of a Git repository to its own namespace, and keeps the namespace in sync with the
  repository.
x-edgewright:
  plural: gitsources
  shortNames: [gs]
  runsOnNodes: false
  printerColumns:
    - { name: Commit, type: string, jsonPath: .status.appliedCommit }
    - { name: URL, type: string, jsonPath: .spec.url, priority: 1 }
  reasons:
    Applied: The commit is applied, so the namespace contains the resources that it declares.
    FetchFailed: A repository or bundle cannot be read. Nothing is changed, and the operator retries.
    InvalidCommit: The commit contains an error, so none of it is applied.
    PruneRefused: >-
      The commit would delete most or all resources. None of it is applied until you confirm it with `edgewright
      confirm`.
    Suspended: The field `suspend` is set, so nothing new is applied.
required: [spec]
properties:
  spec:
    description: The Git repository, and how the operator follows it.
    type: object
    required: [url]
    properties:
      url: { $ref: 'common.yaml#/$defs/gitUrl' }
      ref: { $ref: 'common.yaml#/$defs/gitRef' }
      secretRef: { $ref: 'common.yaml#/$defs/gitSecretRef' }
      path:
        type: string
        default: .
        description: >-
          The folder or file in the repository that holds the manifests. Defaults to the root of the repository.
      interval:
        $ref: 'common.yaml#/$defs/duration'
        default: 1m
        description: >-
          How often the operator checks for a new commit, and reverts manual changes to the applied resources (drift).
          The minimum is 1s.
      prune:
        type: boolean
        default: false
        description: >-
          Whether to delete the resources that this GitSource applied earlier and that the commit no longer declares.
      pruneNodes:
        type: boolean
        description: >-
          Whether `prune` also deletes EdgeNodes, which shuts their controllers out. By default, EdgeNodes are not
          pruned.
      suspend:
        type: boolean
        default: false
        description: Set this to true to stop fetching and applying commits.
  status:
    properties:
      refusedPrune:
        type: string
        description: >-
          Identifies the refused prune while the reason is `PruneRefused`. `edgewright confirm` confirms the prune by
          copying this value to the annotation `edgewright.io/confirmed`.
      appliedCommit: { type: string, description: The hash of the last commit that was applied. }
