title: App
description: A bundle with install and uninstall scripts, views, hooks, daemons or containers.
x-edgewright:
  plural: apps
  shortNames: [ewapp]
  reasons:
    InvalidBundle: The bundle cannot be unpacked, or a file of it has a mistake.
    Unsupported: The bundle has a part that cannot run here; the message names it.
    PermissionNotGranted: The manifest asks for a permission that `grantedPermissions` lacks.
    InvalidSetting: A setting is missing, unknown or not valid.
    InstallFailed: The install script or the installation failed. The version before keeps serving.
    UninstallFailed: An uninstall script or webhook failed, and is tried again.
    NativeAppsDisabled: The agent was started without `--native-apps`.
    RequirementNotMet: The node is not the target, version or set of services that the bundle needs.
    DoesNotFit: The node lacks the memory, cores or storage, or does not allow a host path.
    ProcessFailing: A daemon or container keeps ending.
    StorageExceeded: The containers use more than `storageLimit`, and were stopped.
required: [spec]
properties:
  spec:
    description: The bundle, its settings and what it may reach.
    type: object
    required: [bundle]
    properties:
      bundle: { $ref: '#/$defs/bundle', description: The live deployment. }
      devBundle:
        {
          $ref: '#/$defs/bundle',
          description: 'A second deployment of a Forge app, served under `/apps/{name}/@dev/`.',
        }
      reinstall: { type: string, maxLength: 128, description: Any new value runs the installation again. }
      grantedPermissions:
        description: Consent to what the manifest lists in `install_permissions` and `entitlements`.
        type: array
        items: { type: string }
      settings:
        description: Values for the options of a Normal app, or the user settings of a container app.
        type: object
        x-kubernetes-preserve-unknown-fields: true
      secretSettings: { $ref: 'common.yaml#/$defs/secretValues', description: 'Further settings, from Secrets.' }
      env: { type: object, additionalProperties: { type: string }, description: The values of `$env` in scripts. }
      secretEnv: { $ref: 'common.yaml#/$defs/secretValues', description: 'Further values of `$env`, from Secrets.' }
      environment:
        {
          type: string,
          enum: [dev, test, staging, prod],
          default: prod,
          description: 'The value of `${ENVIRONMENT}` in a container app.',
        }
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
      files: { type: object, additionalProperties: { type: string }, description: The text of each file by its path. }
      archive: { type: string, description: A `.tar.gz` or a SquashFS `.app` in base64. }
      path:
        type: string
        description: A folder or an archive, relative to the manifest. The `edgewright` commands and GitSource inline it.
      configMapRef:
        description: A ConfigMap whose keys are the files, with `__` for `/`.
        type: object
        required: [name]
        properties:
          name: { type: string, description: Its name. }
          key: { type: string, description: One key that holds an archive. }
      git:
        description: A folder or an archive in a repository. It is fetched when this field or `reinstall` changes, and when the operator starts.
        type: object
        required: [url]
        properties:
          url: { $ref: 'common.yaml#/$defs/gitUrl' }
          ref: { $ref: 'common.yaml#/$defs/gitRef' }
          secretRef: { $ref: 'common.yaml#/$defs/gitSecretRef' }
          path: { type: string, default: ., description: Where in the repository. }
      url:
        { type: string, pattern: '^https?://', maxLength: 2048, description: Where the operator downloads an archive. }
      sha256: { type: string, pattern: '^[0-9a-f]{64}$', description: What that archive must hash to. }
