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
