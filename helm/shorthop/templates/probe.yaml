{{- if .Values.probe.enabled }}
{{- if not .Values.probe.existingSecret }}
{{- $installed := lookup "v1" "Secret" .Release.Namespace "shorthop-probe" }}
apiVersion: v1
kind: Secret
metadata:
  name: shorthop-probe
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shorthop.probeLabels" . | nindent 4 }}
data:
  key: {{ dig "data" "key" (randAlphaNum 48 | b64enc) $installed | quote }}
---
{{- end }}
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: shorthop-probe
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shorthop.probeLabels" . | nindent 4 }}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: shorthop-probe}
  updateStrategy:
    # With the default of 1, a single unreachable node would stall the rollout.
    rollingUpdate: {maxUnavailable: 25%}
  template:
    metadata:
      labels: {{- include "shorthop.probeLabels" . | nindent 8 }}
    spec:
      {{- include "shorthop.pod" . | nindent 6 }}
      automountServiceAccountToken: false
      tolerations: [{operator: Exists}]
      {{- with .Values.probe.nodeSelector }}
      nodeSelector: {{ toJson . }}
      {{- end }}
      containers:
        - name: probe
          {{- include "shorthop.container" . | nindent 10 }}
          args:
            - probe
            - --listen=0.0.0.0:7946
            - --key-file=/etc/shorthop/probe/key
          ports:
            - {name: probe, containerPort: 7946, protocol: TCP}
            - {name: probe-udp, containerPort: 7946, protocol: UDP}
          readinessProbe:
            tcpSocket: {port: probe}
          resources: {{ toJson .Values.probe.resources }}
          volumeMounts:
            - {name: probe-key, mountPath: /etc/shorthop/probe, readOnly: true}
      volumes:
        - {{- include "shorthop.probeKeyVolume" . | nindent 10 }}
{{- end }}
