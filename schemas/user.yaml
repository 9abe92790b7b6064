title: User
description: A login on the selected nodes, with its roles and permissions.
x-edgewright:
  plural: users
  shortNames: [ewuser]
  printerColumns:
    - { name: Roles, type: string, jsonPath: .spec.roles }
required: [spec]
properties:
  spec:
    description: The user.
    type: object
    properties:
      name:
        { type: string, pattern: '^[^:\x00-\x1f]{1,128}$', description: The login name. Defaults to `metadata.name`. }
      roles:
        {
          type: array,
          maxItems: 64,
          items: { type: string },
          description: 'Roles as in PLCnext, such as `EHmiChanger`.',
        }
      permissions:
        description: 'Named permissions, such as `run function::to_litres`.'
        type: array
        maxItems: 256
        items: { type: string }
      passwordSecretRef:
        $ref: 'common.yaml#/$defs/keyRef'
        description: The password. Nodes get only its hash. Without one the user cannot log in.
      tokenLifetime: { $ref: 'common.yaml#/$defs/duration', default: 8h, description: How long a login lasts. }
