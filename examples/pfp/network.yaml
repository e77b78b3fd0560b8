# Two production lines in a plant, below a cloud. Latencies are one-way.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: default}
spec:
  root: cloud
  links:
    - {between: [cloud, plant], latency: 10ms, bandwidth: 100M}
    - {between: [plant, line-1], latency: 1ms, bandwidth: 1G}
    - {between: [plant, line-2], latency: 1ms, bandwidth: 1G}
