# Five cities along a railway line. Latencies are one-way.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: default}
spec:
  links:
    - {between: [sendai, tokyo], latency: 3ms, bandwidth: 1G}
    - {between: [tokyo, nagoya], latency: 3ms, bandwidth: 1G}
    - {between: [nagoya, osaka], latency: 2ms, bandwidth: 1G}
    - {between: [osaka, hiroshima], latency: 3ms, bandwidth: 1G}
