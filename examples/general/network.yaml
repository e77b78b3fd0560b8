# Two plants behind narrow uplinks, a metro site and a cloud. Latencies are one-way.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: default}
spec:
  links:
    - {between: [north, metro], latency: 2ms, bandwidth: 20M}
    - {between: [south, metro], latency: 3ms, bandwidth: 20M}
    - {between: [metro, cloud], latency: 9ms, bandwidth: 1G}
