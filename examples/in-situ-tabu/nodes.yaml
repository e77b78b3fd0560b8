# Small computers in a town. The square and the station lie within the service's 400 m;
# the school is 890 m from its center, and the depot 3 km.
apiVersion: v1
kind: Node
metadata:
  name: square-a
  labels: {topology.kubernetes.io/zone: square, kubernetes.io/hostname: square-a}
  annotations: {shorthop.dev/speed: "2", shorthop.dev/location: "34.7005,135.7003"}
status:
  allocatable: {cpu: "3", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: square-b
  labels: {topology.kubernetes.io/zone: square, kubernetes.io/hostname: square-b}
  annotations: {shorthop.dev/speed: "1", shorthop.dev/location: "34.6996,135.6995"}
status:
  allocatable: {cpu: "2", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: station-a
  labels: {topology.kubernetes.io/zone: station, kubernetes.io/hostname: station-a}
  annotations: {shorthop.dev/speed: "1.5", shorthop.dev/location: "34.7020,135.7015"}
status:
  allocatable: {cpu: "3", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: station-b
  labels: {topology.kubernetes.io/zone: station, kubernetes.io/hostname: station-b}
  annotations: {shorthop.dev/speed: "0.5", shorthop.dev/location: "34.7022,135.7020"}
status:
  allocatable: {cpu: "1", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: school-a
  labels: {topology.kubernetes.io/zone: school, kubernetes.io/hostname: school-a}
  annotations: {shorthop.dev/speed: "2", shorthop.dev/location: "34.7080,135.7000"}
status:
  allocatable: {cpu: "4", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: depot-a
  labels: {topology.kubernetes.io/zone: depot, kubernetes.io/hostname: depot-a}
  annotations: {shorthop.dev/speed: "3", shorthop.dev/location: "34.7000,135.7330"}
status:
  allocatable: {cpu: "8", memory: 4Gi, pods: "110"}
