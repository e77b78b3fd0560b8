apiVersion: apps/v1
kind: Deployment
metadata:
  name: shorthop
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shorthop.labels" . | nindent 4 }}
spec:
  replicas: {{ int .Values.replicas }}
  selector:
    matchLabels: {app.kubernetes.io/name: shorthop}
  template:
    metadata:
      labels: {{- include "shorthop.labels" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{ toJson . }}
      {{- end }}
    spec:
      {{- include "shorthop.pod" . | nindent 6 }}
      serviceAccountName: shorthop
      {{- with .Values.nodeSelector }}
      nodeSelector: {{ toJson . }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations: {{ toJson . }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity: {{ toJson . }}
      {{- end }}
      # Not required, so that a cluster of one node works too.
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: shorthop}
          matchLabelKeys: [pod-template-hash]
      containers:
        - name: operator
          {{- include "shorthop.container" . | nindent 10 }}
          args:
            - operator
            - --listen=0.0.0.0:8080
            - --lease-namespace={{ .Release.Namespace }}
            {{- with .Values.operator }}
            - --api-qps={{ int .apiQps }}
            - --node-grace={{ .nodeGrace }}
            - --move-margin={{ .moveMargin }}
            - --move-cooldown={{ .moveCooldown }}
            - --max-moves={{ int .maxMoves }}
            - --max-time-limit={{ .maxTimeLimit }}
            - --query-ttl={{ .queryTtl }}
            {{- end }}
            {{- if .Values.probe.enabled }}
            - --probe-key-file=/etc/shorthop/probe/key
            {{- end }}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources: {{ toJson .Values.resources }}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            {{- if .Values.probe.enabled }}
            - {name: probe-key, mountPath: /etc/shorthop/probe, readOnly: true}
            {{- end }}
      volumes:
        - {name: tmp, emptyDir: {}}
        {{- if .Values.probe.enabled }}
        - {{- include "shorthop.probeKeyVolume" . | nindent 10 }}
        {{- end }}
