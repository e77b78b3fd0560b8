apiVersion: v1
kind: Service
metadata:
  name: shorthop-metrics
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shorthop.labels" . | nindent 4 }}
spec:
  # Headless, and with unready pods: each replica is scraped, above all one in trouble.
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: shorthop}
  ports:
    - {name: http, port: 8080, targetPort: http}
{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: shorthop
  namespace: {{ quote .Release.Namespace }}
  labels: {{ merge (include "shorthop.labels" . | fromYaml) .Values.serviceMonitor.labels | toJson }}
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {app.kubernetes.io/name: shorthop}
  endpoints:
    - port: http
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
      # A series' `namespace` is its app's, not the operator's.
      honorLabels: true
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: shorthop
  namespace: {{ quote .Release.Namespace }}
  labels: {{ merge (include "shorthop.labels" . | fromYaml) .Values.prometheusRule.labels | toJson }}
spec: {{- .Files.Get "monitoring/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: shorthop-dashboard
  namespace: {{ .Values.dashboard.namespace | default .Release.Namespace | quote }}
  labels: {{ merge (include "shorthop.labels" . | fromYaml) .Values.dashboard.labels | toJson }}
data:
  shorthop.json: {{ .Files.Get "monitoring/dashboard.json" | toJson }}
{{- end }}
