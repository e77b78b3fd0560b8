{{/*
Objects have fixed names, not the release's. Two operators would hand out the same capacity,
so a second release must fail to install.
*/}}

{{/* Every label but app.kubernetes.io/name, which tells the operator from the probes. */}}
{{- define "shorthop.commonLabels" -}}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
app.kubernetes.io/part-of: shorthop
{{- end }}

{{- define "shorthop.labels" -}}
app.kubernetes.io/name: shorthop
{{ include "shorthop.commonLabels" . }}
{{- end }}

{{- define "shorthop.probeLabels" -}}
app.kubernetes.io/name: shorthop-probe
{{ include "shorthop.commonLabels" . }}
{{- end }}

{{/* What the operator's and the probes' pods have in common. */}}
{{- define "shorthop.pod" -}}
enableServiceLinks: false
securityContext: {{ toJson .Values.podSecurityContext }}
{{- with .Values.imagePullSecrets }}
imagePullSecrets: {{ toJson . }}
{{- end }}
{{- with .Values.priorityClassName }}
priorityClassName: {{ quote . }}
{{- end }}
{{- end }}

{{- define "shorthop.container" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
command: [shorthop]
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{- define "shorthop.probeKeyVolume" -}}
name: probe-key
secret:
  secretName: {{ .Values.probe.existingSecret | default "shorthop-probe" | quote }}
  items: [{key: key, path: key}]
{{- end }}
