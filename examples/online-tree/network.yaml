# A tree with the core at its root. Latencies are one-way, and bandwidth is for each direction.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: default}
spec:
  root: core
  links:
    - {between: [core, hub], latency: 8ms, bandwidth: 200M}
    - {between: [hub, cell-1], latency: 2ms, bandwidth: 100M}
    - {between: [hub, cell-2], latency: 2ms, bandwidth: 100M}
