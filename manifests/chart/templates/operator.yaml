apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ .Release.Name }}
  namespace: {{ .Release.Namespace }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "edgewright.labels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "edgewright.labels" . | nindent 8 }}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8081"
    spec:
      serviceAccountName: {{ .Release.Name }}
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
              {{- include "edgewright.labels" . | nindent 14 }}
      containers:
        - name: operator
          image: {{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
          args:
            - operator
            - --namespace=$(POD_NAMESPACE)
            - --replica-address=$(POD_IP)
            - --hub-url={{ .Values.hub.url | default (printf "https://%s-hub.%s.svc:7444" .Release.Name .Release.Namespace) }}
            - --data-dir=/tmp/edgewright
            {{- range .Values.watchNamespaces }}
            - --watch-namespace={{ . }}
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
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
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: scratch
          emptyDir: { sizeLimit: 2Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}-hub
  namespace: {{ .Release.Namespace }}
spec:
  type: {{ .Values.hub.serviceType }}
  selector:
    {{- include "edgewright.labels" . | nindent 4 }}
  # A replica is not ready while one site is not served, and the other sites must still reach it.
  publishNotReadyAddresses: true
  ports:
    - { name: hub, port: 7444, targetPort: hub }
---
apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}-console
  namespace: {{ .Release.Namespace }}
spec:
  selector:
    {{- include "edgewright.labels" . | nindent 4 }}
  publishNotReadyAddresses: true
  ports:
    - { name: console, port: 7443, targetPort: console }
