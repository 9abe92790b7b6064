properties:
  nodeId:
    type: string
    maxLength: 4096
    description: >-
      For `opcUaClient`, the variable on the server, such as `nsu=urn:packer;s=Count` or `ns=2;i=1001`. Prefer `nsu=`,
      because the index after `ns=` can change when the server restarts.
