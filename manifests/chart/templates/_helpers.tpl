{{- define "edgewright.labels" -}}
app.kubernetes.io/name: edgewright
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{- define "edgewright.plurals" -}}
{{- range $path, $_ := .Files.Glob "crds/*s.yaml" }}{{ base $path | trimSuffix ".yaml" }} {{ end }}
{{- end }}

{{- define "edgewright.kinds" -}}
{{ include "edgewright.plurals" . | trim | splitList " " | toJson }}
{{- end }}

{{/* What the operator may do in a site. */}}
{{- define "edgewright.siteRules" -}}
- apiGroups: [edgewright.io]
  resources: {{ include "edgewright.kinds" . }}
  verbs: [get, list, watch{{ if .Values.gitSources }}, create, update, delete{{ end }}]
- apiGroups: [edgewright.io]
  resources: [apps, edgenodes]
  verbs: [patch]
- apiGroups: [edgewright.io]
  resources: [{{ include "edgewright.plurals" . | replace " " "/status, " | trimSuffix ", " }}]
  verbs: [patch]
- apiGroups: [""]
  resources: [secrets, configmaps]
  verbs: [get, list, watch{{ if .Values.gitSources }}, create, update, delete{{ end }}]
# An App with webhooks keeps its installation in a Secret.
- apiGroups: [""]
  resources: [secrets]
  verbs: [create, patch, delete]
- apiGroups: [""]
  resources: [events]
  verbs: [create]
# To see that a site is being deleted. Bound in a namespace, this reaches only that Namespace.
- apiGroups: [""]
  resources: [namespaces]
  verbs: [get]
{{- end }}

{{- define "edgewright.subjects" -}}
subjects:
  - kind: ServiceAccount
    name: {{ .Release.Name }}
    namespace: {{ .Release.Namespace }}
{{- end }}
