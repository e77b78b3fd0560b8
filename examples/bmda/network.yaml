# The plant's three sites. Latencies are one-way.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: default}
spec:
  links:
    - {between: [hall-1, hall-2], latency: 0.5ms}
    - {between: [hall-2, yard], latency: 2ms}
