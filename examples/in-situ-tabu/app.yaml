# A service that maps how crowded the town is. It runs nothing until a query comes.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: town}
spec:
  serviceArea:
    center: {latitude: 34.7, longitude: 135.7}
    radius: 400m
    maxRadius: 5km               # how far the area may grow under load
    maxSpatialResolution: 0.1    # measuring points per square metre
    maxTemporalResolution: 10    # samples per second
    sampleSize: 1k
  components:
    - name: collect
      scale: PerQuery
      timePerMB: 500ms           # on a node of speed 1
      maxInput: 6M               # more input is split into equal shards
      template:
        spec:
          containers:
            - {name: collect, image: town/collect:1, resources: {requests: {cpu: 500m}}}
    - name: process
      scale: PerQuery
      timePerMB: 2s
      outputRatio: 0.2
      maxInput: 6M
      template:
        spec:
          containers:
            - {name: process, image: town/process:1, resources: {requests: {cpu: 2}}}
    - name: aggregate
      scale: PerQuery
      timePerMB: 1s
      outputRatio: 0.5
      template:
        spec:
          containers:
            - {name: aggregate, image: town/aggregate:1, resources: {requests: {cpu: 1}}}
  flows:
    - {from: collect, to: process}
    - {from: process, to: aggregate}
---
# QoE is 1 below `preferred` and falls towards 0 at `max`.
apiVersion: shorthop.dev/v1alpha1
kind: LatencySLA
metadata: {name: town}
spec:
  app: town
  path: [collect, process, aggregate]
  preferred: 10s
  max: 30s
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: kiosk}
spec: {site: station}
