title: GitSource
description: Applies the manifests of a Git repository to its own namespace, and keeps them so.
x-edgewright:
  plural: gitsources
  shortNames: [gs]
  runsOnNodes: false
  printerColumns:
    - { name: Commit, type: string, jsonPath: .status.appliedCommit }
    - { name: URL, type: string, jsonPath: .spec.url, priority: 1 }
  reasons:
    Applied: The namespace holds what the commit declares.
    FetchFailed: A repository or bundle cannot be read. Nothing is changed, and it is tried again.
    InvalidCommit: The commit has a mistake, so none of it is applied.
    PruneRefused: The commit would delete most resources or all, so none of it is applied until someone confirms it.
    Suspended: '`suspend` is set.'
required: [spec]
properties:
  spec:
    description: The repository, and how to follow it.
    type: object
    required: [url]
    properties:
      url: { $ref: 'common.yaml#/$defs/gitUrl' }
      ref: { $ref: 'common.yaml#/$defs/gitRef' }
      secretRef: { $ref: 'common.yaml#/$defs/gitSecretRef' }
      path: { type: string, default: ., description: The folder or file in the repository that holds the manifests. }
      interval:
        $ref: 'common.yaml#/$defs/duration'
        default: 1m
        description: How often to look for a new commit and to correct drift; at least 1s.
      prune:
        {
          type: boolean,
          default: false,
          description: Deletes what it applied earlier and the commit no longer declares.,
        }
      pruneNodes:
        { type: boolean, description: 'With `prune`, also deletes EdgeNodes, which revokes their controllers.' }
      suspend: { type: boolean, default: false, description: Stops fetching and applying. }
  status:
    properties:
      refusedPrune:
        { type: string, description: What `edgewright confirm` confirms while the reason is `PruneRefused`. }
      appliedCommit: { type: string, description: The last commit that was applied. }
