# A transfer between two tasks takes the route's latency, plus its size over the narrowest link.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: default}
spec:
  links:
    - {between: [square, station], latency: 2ms, bandwidth: 50M}
    - {between: [square, school], latency: 3ms, bandwidth: 40M}
    - {between: [school, depot], latency: 6ms, bandwidth: 20M}
