image:
  # Built from the repository's Dockerfile; see docs/install.md.
  repository: shorthop
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One replica acts; the others stand by for its Lease.
replicas: 2

operator:
  # The most writes a second to the API server.
  apiQps: 1000
  # How long a node may be NotReady before its instances are replaced.
  nodeGrace: 60s
  # The share of an SLA's `max` that a move for latency must gain.
  moveMargin: 0.05
  # The least time between two moves of an app.
  moveCooldown: 60s
  # Most moves in progress at once.
  maxMoves: 5
  # A cap on any app's `timeLimit`.
  maxTimeLimit: 60s
  # How long a finished EdgeQuery and its Jobs are kept.
  queryTtl: 10m

# No CPU limit: plugins search against a wall-clock deadline, so throttling makes plans worse.
resources:
  requests: {cpu: 250m, memory: 512Mi}
  limits: {memory: 2Gi}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
podAnnotations: {}

# For the operator's and the probes' pods. On OpenShift, set runAsUser and runAsGroup to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile: {type: RuntimeDefault}

# These two need the Prometheus Operator's CRDs. `labels` are those that your Prometheus selects.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  # Default: the release's.
  namespace: ""
  labels: {grafana_dashboard: "1"}

# A DaemonSet that measures the latency between sites.
probe:
  enabled: false
  # A Secret with the entry "key". Default: the chart makes a random one and keeps it.
  existingSecret: ""
  nodeSelector: {}
  resources:
    requests: {cpu: 10m, memory: 64Mi}
    limits: {memory: 256Mi}
