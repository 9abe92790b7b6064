title: App
description: >-
  A packaged application to install on the selected nodes. Its bundle can contain install and uninstall scripts, views
  (web pages), hooks, daemons or containers.
x-edgewright:
  plural: apps
  shortNames: [ewapp]
  reasons:
    InvalidBundle: The bundle cannot be unpacked, or one of its files has an error.
    Unsupported: The bundle contains something that Edgewright cannot run. The message names it.
    PermissionNotGranted: >-
      The bundle's manifest asks for a permission that is not in `grantedPermissions`. Add the permission there if you
      agree.
    InvalidSetting: A setting of the App is missing, unknown or invalid.
    InstallFailed: >-
      The install script or another step of the installation failed. The previous version keeps serving.
    UninstallFailed: An uninstall script or webhook failed, and is being retried.
    NativeAppsDisabled: The App runs on the host, but the node's agent was started without `--native-apps`.
    RequirementNotMet: >-
      The node does not have the device type (target), version or services that the bundle requires.
    DoesNotFit: >-
      The node does not have enough memory, cores or storage for the App, or does not allow a host path that the App
      mounts.
    ProcessFailing: A daemon or container of the App keeps exiting.
    StorageExceeded: The App's containers were stopped because they use more storage than `storageLimit`.
required: [spec]
properties:
  spec:
    description: The bundle of the App, its settings, and what it may access.
    type: object
    required: [bundle]
    properties:
      bundle:
        $ref: '#/$defs/bundle'
        description: >-
          The bundle for the live deployment of the App. Set exactly one of `files`, `archive`, `path`, `configMapRef`,
          `git` and `url`.
      devBundle:
        $ref: '#/$defs/bundle'
        description: >-
          The bundle for a second deployment of a Forge app, which is served under `/apps/{name}/@dev/`. Use it to try a
          new version beside the live one.
      reinstall:
        type: string
        maxLength: 128
        description: Change this field to any new value, such as today's date, to run the installation again.
      grantedPermissions:
        description: >-
          The permissions that you allow the App to have. The App is installed only if they cover the
          `install_permissions` and `entitlements` in its manifest.
        type: array
        items: { type: string }
      settings:
        description: >-
          The values for the options of a Normal app, or for the user settings of a container app, by name.
        type: object
        x-kubernetes-preserve-unknown-fields: true
      secretSettings:
        $ref: 'common.yaml#/$defs/secretValues'
        description: More settings, read from Secrets. Each entry maps the name of a setting to a key of a Secret.
      env:
        type: object
        additionalProperties: { type: string }
        description: The values that the App's scripts read from `$env`.
      secretEnv:
        $ref: 'common.yaml#/$defs/secretValues'
        description: More values for `$env`, read from Secrets. Each entry maps a name to a key of a Secret.
      environment:
        type: string
        enum: [dev, test, staging, prod]
        default: prod
        description: The value of the variable `${ENVIRONMENT}` in the definition of a container app.
      plcAccess: { $ref: 'common.yaml#/$defs/plcAccess' }
      network: { $ref: 'common.yaml#/$defs/network' }
$defs:
  bundle:
    type: object
    x-kubernetes-validations:
      - rule: >-
          (has(self.files) ? 1 : 0) + (has(self.archive) ? 1 : 0) + (has(self.path) ? 1 : 0) +
          (has(self.configMapRef) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.url) ? 1 : 0) == 1
        message: set exactly one of files, archive, path, configMapRef, git and url
      - rule: has(self.url) == has(self.sha256)
        message: url and sha256 go together
    properties:
      files:
        type: object
        additionalProperties: { type: string }
        description: The files of the bundle. Each entry maps a file's path to its text.
      archive:
        type: string
        description: The bundle as a `.tar.gz` or SquashFS `.app` archive, encoded in base64.
      path:
        type: string
        description: >-
          The path of a folder or an archive that holds the bundle, relative to this YAML file. The `edgewright`
          commands and GitSource copy its content into the resource.
      configMapRef:
        description: >-
          A ConfigMap that holds the bundle. Each key is the path of a file, with `__` in place of `/`, such as
          `docs__index.html`.
        type: object
        required: [name]
        properties:
          name:
            type: string
            description: The name of the ConfigMap, in the same namespace.
          key:
            type: string
            description: >-
              The key that holds the whole bundle as an archive. Without this field, each key of the ConfigMap is one
              file.
      git:
        description: >-
          A Git repository that holds the bundle as a folder or an archive. The operator fetches it when this field or
          `reinstall` changes, and when the operator starts.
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
              The path of the bundle's folder or archive in the repository. The default is the root of the repository.
      url:
        type: string
        pattern: '^https?://'
        maxLength: 2048
        description: >-
          The HTTP or HTTPS URL from which the operator downloads the bundle as an archive. Set `sha256` too.
      sha256:
        type: string
        pattern: '^[0-9a-f]{64}$'
        description: The SHA-256 hash that the archive at `url` must have, as 64 lower-case hex digits.
