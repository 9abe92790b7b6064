title: NotificationArchive
description: Tells a node which notifications to keep, in an SQLite file of limited size.
x-edgewright:
  plural: notificationarchives
  shortNames: [na]
  printerColumns:
    - { name: Size, type: string, jsonPath: .spec.storage.maxFileSize }
  reasons:
    DiskFull: The node's disk is full. Recording resumes by itself when there is room again.
    WriteFailed: The node cannot write the file, and keeps retrying. The message gives the cause.
properties:
  spec:
    description: >-
      Which notifications to keep. An archive named `default` or `security` replaces the built-in archive of that name.
    type: object
    required: [notifications]
    properties:
      notifications:
        description: >-
          The names of the notifications to keep. Each entry also matches all names under it, so `Plant` matches
          `Plant.Tank.Empty`, but not `Plants`.
        type: array
        minItems: 1
        maxItems: 100
        items: { type: string, maxLength: 200, pattern: '^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$' }
      exclusionFilter:
        description: >-
          A filter for notifications that the archive should not keep. Each filter has exactly one of `and`, `or`,
          `not`, `notificationName`, `senderName` and `severity`.
        type: object
        properties:
          and:
            description: A list of filters. A notification matches if it matches all of them.
            type: array
            items: { type: object, x-kubernetes-preserve-unknown-fields: true }
          or:
            description: A list of filters. A notification matches if it matches at least one of them.
            type: array
            items: { type: object, x-kubernetes-preserve-unknown-fields: true }
          not:
            description: Another filter. A notification matches if it does not match that filter.
            type: object
            x-kubernetes-preserve-unknown-fields: true
          notificationName:
            description: >-
              A regular expression in RE2 syntax. A notification matches if the expression matches its whole name.
            type: string
          senderName:
            description: >-
              A regular expression in RE2 syntax. A notification matches if the expression matches the whole name of its
              sender.
            type: string
          severity:
            description: Matches notifications by comparing their severity with a threshold.
            type: object
            required: [operator, threshold]
            properties:
              operator:
                type: string
                enum: [GT, GE, LT, LE, EQ]
                description: >-
                  How the notification's severity must compare with `threshold`. It can be greater (`GT`), greater or
                  equal (`GE`), less (`LT`), less or equal (`LE`), or equal (`EQ`).
              threshold:
                description: The severity to compare with. `Internal` is the lowest, and `Fatal` is the highest.
                type: string
                enum: [Internal, Info, Warning, Error, Critical, Fatal]
      storage:
        description: The size limit of the archive, and what is deleted when the archive reaches it.
        type: object
        default: {}
        properties:
          maxFileSize:
            description: >-
              The maximum size of the archive's file, in `kB` (1,024 bytes) or `MB` (1,048,576 bytes). It must be at
              least `64kB`.
            type: string
            pattern: '^[0-9]{1,7}(kB|MB)$'
            default: 4MB
          numberOfEntriesToDelete:
            description: How many of the oldest notifications are deleted at a time when the archive is full.
            type: integer
            minimum: 1
            maximum: 100000
            default: 16
