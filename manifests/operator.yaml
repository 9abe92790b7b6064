---
# Source: edgewright/templates/rights.yaml
apiVersion: v1
kind: ServiceAccount
metadata:
  name: edgewright
  namespace: edgewright-system

---
# Source: edgewright/templates/rights.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: edgewright-operator
rules:
  - apiGroups: [edgewright.io]
    resources:
      [
        'apps',
        'components',
        'edgenodes',
        'firewallrules',
        'functions',
        'gitsources',
        'iodevices',
        'ldapservers',
        'loggersessions',
        'machines',
        'mqttpublishers',
        'notificationarchives',
        'opcuaservers',
        'portconnections',
        'programs',
        'rollouts',
        'systemmonitors',
        'tasks',
        'users',
      ]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [edgewright.io]
    resources: [apps, edgenodes]
    verbs: [patch]
  - apiGroups: [edgewright.io]
    resources:
      [
        apps/status,
        components/status,
        edgenodes/status,
        firewallrules/status,
        functions/status,
        gitsources/status,
        iodevices/status,
        ldapservers/status,
        loggersessions/status,
        machines/status,
        mqttpublishers/status,
        notificationarchives/status,
        opcuaservers/status,
        portconnections/status,
        programs/status,
        rollouts/status,
        systemmonitors/status,
        tasks/status,
        users/status,
      ]
    verbs: [patch]
  - apiGroups: ['']
    resources: [secrets, configmaps]
    verbs: [get, list, watch, create, update, delete]
  # An App with webhooks keeps its installation in a Secret.
  - apiGroups: ['']
    resources: [secrets]
    verbs: [create, patch, delete]
  - apiGroups: ['']
    resources: [events]
    verbs: [create]
  # To see that a site is being deleted. Bound in a namespace, this reaches only that Namespace.
  - apiGroups: ['']
    resources: [namespaces]
    verbs: [get]

---
# Source: edgewright/templates/rights.yaml
# For people. Bind it in a site: it reads resources and live values.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: edgewright-viewer
rules:
  - apiGroups: [edgewright.io]
    resources:
      [
        'apps',
        'components',
        'edgenodes',
        'firewallrules',
        'functions',
        'gitsources',
        'iodevices',
        'ldapservers',
        'loggersessions',
        'machines',
        'mqttpublishers',
        'notificationarchives',
        'opcuaservers',
        'portconnections',
        'programs',
        'rollouts',
        'systemmonitors',
        'tasks',
        'users',
      ]
    verbs: [get, list, watch]
  - apiGroups: [edgewright.io]
    resources: [edgenodes/proxy]
    verbs: [get]
  - apiGroups: ['']
    resources: [events]
    verbs: [get, list, watch]

---
# Source: edgewright/templates/rights.yaml
# For people. Bind it in a site: it also changes resources, enrols nodes, writes ports, and starts and stops PLCs.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: edgewright-editor
rules:
  - apiGroups: [edgewright.io]
    resources:
      [
        'apps',
        'components',
        'edgenodes',
        'firewallrules',
        'functions',
        'gitsources',
        'iodevices',
        'ldapservers',
        'loggersessions',
        'machines',
        'mqttpublishers',
        'notificationarchives',
        'opcuaservers',
        'portconnections',
        'programs',
        'rollouts',
        'systemmonitors',
        'tasks',
        'users',
      ]
    verbs: [get, list, watch, create, update, patch, delete]
  - apiGroups: [edgewright.io]
    resources: [edgenodes/proxy]
    verbs: [get, create]
  - apiGroups: ['']
    resources: [secrets, configmaps]
    verbs: [get, list, watch, create, update, patch, delete]
  - apiGroups: ['']
    resources: [events]
    verbs: [get, list, watch]

---
# Source: edgewright/templates/rights.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: edgewright-operator
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: edgewright-operator }
subjects:
  - kind: ServiceAccount
    name: edgewright
    namespace: edgewright-system

---
# Source: edgewright/templates/rights.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: edgewright-leader
  namespace: edgewright-system
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get, create, update]
  - apiGroups: ['']
    resources: [secrets]
    verbs: [create]
  - apiGroups: ['']
    resources: [secrets]
    resourceNames: [edgewright-hub]
    verbs: [get]

---
# Source: edgewright/templates/rights.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: edgewright-leader
  namespace: edgewright-system
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: edgewright-leader }
subjects:
  - kind: ServiceAccount
    name: edgewright
    namespace: edgewright-system

---
# Source: edgewright/templates/operator.yaml
apiVersion: v1
kind: Service
metadata:
  name: edgewright-hub
  namespace: edgewright-system
spec:
  type: ClusterIP
  selector:
    app.kubernetes.io/name: edgewright
    app.kubernetes.io/instance: edgewright
  # A replica is not ready while one site is not served, and the other sites must still reach it.
  publishNotReadyAddresses: true
  ports:
    - { name: hub, port: 7444, targetPort: hub }

---
# Source: edgewright/templates/operator.yaml
apiVersion: v1
kind: Service
metadata:
  name: edgewright-console
  namespace: edgewright-system
spec:
  selector:
    app.kubernetes.io/name: edgewright
    app.kubernetes.io/instance: edgewright
  publishNotReadyAddresses: true
  ports:
    - { name: console, port: 7443, targetPort: console }

---
# Source: edgewright/templates/operator.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: edgewright
  namespace: edgewright-system
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: edgewright
      app.kubernetes.io/instance: edgewright
  template:
    metadata:
      labels:
        app.kubernetes.io/name: edgewright
        app.kubernetes.io/instance: edgewright
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '8081'
    spec:
      serviceAccountName: edgewright
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: edgewright
              app.kubernetes.io/instance: edgewright
      containers:
        - name: operator
          image: edgewright:0.1.0
          args:
            - operator
            - --namespace=$(POD_NAMESPACE)
            - --replica-address=$(POD_IP)
            - --hub-url=https://edgewright-hub.edgewright-system.svc:7444
            - --data-dir=/tmp/edgewright
          env:
            - name: POD_NAMESPACE
              valueFrom: { fieldRef: { fieldPath: metadata.namespace } }
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
          ports:
            - { name: hub, containerPort: 7444 }
            - { name: console, containerPort: 7443 }
            - { name: metrics, containerPort: 8081 }
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            limits:
              memory: 2Gi
            requests:
              cpu: 100m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: scratch
          emptyDir: { sizeLimit: 2Gi }
