# Two stores behind a metro site, and a cloud region. Latencies are one-way.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: default}
spec:
  root: cloud
  sites:
    - {name: cloud, location: {latitude: 50.11, longitude: 8.68}}
    - {name: metro, location: {latitude: 53.55, longitude: 9.99}}
    - {name: store-1, location: {latitude: 53.87, longitude: 10.69}}
    - {name: store-2, location: {latitude: 53.08, longitude: 8.8}}
  links:
    - {between: [cloud, metro], latency: 9ms, bandwidth: 1G}
    - {between: [metro, store-1], latency: 2ms, bandwidth: 50M}
    - {between: [metro, store-2], latency: 3ms, bandwidth: 50M}
