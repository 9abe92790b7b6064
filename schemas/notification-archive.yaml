title: NotificationArchive
description: Which notifications a node keeps, in an SQLite file of limited size.
x-edgewright:
  plural: notificationarchives
  shortNames: [na]
  printerColumns:
    - { name: Size, type: string, jsonPath: .spec.storage.maxFileSize }
  reasons:
    DiskFull: The node's disk has no room. Recording resumes by itself once it has.
    WriteFailed: The node cannot write the file; the message has the cause. It keeps trying.
properties:
  spec:
    description: What to keep. An archive named `default` or `security` replaces the built-in one.
    type: object
    required: [notifications]
    properties:
      notifications:
        description: Names to keep, each with all names under it. `Plant` covers `Plant.Tank.Empty`, and not `Plants`.
        type: array
        minItems: 1
        maxItems: 100
        items: { type: string, maxLength: 200, pattern: '^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$' }
      exclusionFilter:
        description: Notifications that match are not kept. A filter has exactly one of these fields.
        type: object
        properties:
          and:
            description: Filters that must all match.
            type: array
            items: { type: object, x-kubernetes-preserve-unknown-fields: true }
          or:
            description: Filters of which one must match.
            type: array
            items: { type: object, x-kubernetes-preserve-unknown-fields: true }
          not:
            description: A filter that must not match.
            type: object
            x-kubernetes-preserve-unknown-fields: true
          notificationName:
            description: An RE2 regular expression that must match the whole name.
            type: string
          senderName:
            description: An RE2 regular expression that must match the whole name of the sender.
            type: string
          severity:
            description: Compares the severity with a threshold.
            type: object
            required: [operator, threshold]
            properties:
              operator: { type: string, enum: [GT, GE, LT, LE, EQ], description: How to compare. }
              threshold:
                description: What to compare with.
                type: string
                enum: [Internal, Info, Warning, Error, Critical, Fatal]
      storage:
        description: How large the archive may grow.
        type: object
        default: {}
        properties:
          maxFileSize:
            description: In `kB` (1,024 bytes) or `MB` (1,048,576 bytes); at least `64kB`.
            type: string
            pattern: '^[0-9]{1,7}(kB|MB)$'
            default: 4MB
          numberOfEntriesToDelete:
            description: How many of the oldest notifications go at a time when the archive is full.
            type: integer
            minimum: 1
            maximum: 100000
            default: 16
