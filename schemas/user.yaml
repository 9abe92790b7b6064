title: User
description: A login for the selected nodes, with the roles and permissions that decide what it may do.
x-edgewright:
  plural: users
  shortNames: [ewuser]
  printerColumns:
    - { name: Roles, type: string, jsonPath: .spec.roles }
required: [spec]
properties:
  spec:
    description: The name, password, roles and permissions of the user.
    type: object
    properties:
      name:
        type: string
        pattern: '^[^:\x00-\x1f]{1,128}$'
        description: The name with which the user logs in. Defaults to `metadata.name`.
      roles:
        type: array
        maxItems: 64
        items: { type: string }
        description: >-
          The roles of the user, such as `EHmiChanger`. Each role is a fixed set of permissions, and has the same name
          as in PLCnext.
      permissions:
        description: >-
          The permissions that the user has in addition to those of its roles, such as `run function::to_litres`.
        type: array
        maxItems: 256
        items: { type: string }
      passwordSecretRef:
        $ref: 'common.yaml#/$defs/keyRef'
        description: >-
          The Secret and the key that hold the password. Nodes receive only a hash of it. Without this field, the user
          cannot log in.
      tokenLifetime:
        $ref: 'common.yaml#/$defs/duration'
        default: 8h
        description: How long a login token stays valid, such as `12h`.
