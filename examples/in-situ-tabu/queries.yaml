# Two shards each of collect and process, and one aggregate: they fit within the 400 m.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeQuery
metadata: {name: crowds}
spec: {app: town, dataSize: 12M, device: kiosk}
---
# 3.1 MB of samples. While the first query holds its room, the area grows to reach the school.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeQuery
metadata: {name: market}
spec:
  app: town
  areaOfInterest:
    center: {latitude: 34.701, longitude: 135.7}
    radius: 100m
    spatialResolution: 0.01
    temporalResolution: 1
    window: 10s
