# Simulated nodes for `shorthop plan` and the local cluster. Leave this file out on a real cluster.
apiVersion: v1
kind: Node
metadata:
  name: north-a
  labels: {topology.kubernetes.io/zone: north, kubernetes.io/hostname: north-a}
status:
  allocatable: {cpu: "2", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: south-a
  labels: {topology.kubernetes.io/zone: south, kubernetes.io/hostname: south-a}
status:
  allocatable: {cpu: "2", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: metro-a
  labels: {topology.kubernetes.io/zone: metro, kubernetes.io/hostname: metro-a}
status:
  allocatable: {cpu: "2", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: cloud-a
  labels: {topology.kubernetes.io/zone: cloud, kubernetes.io/hostname: cloud-a}
status:
  allocatable: {cpu: "16", memory: 16Gi, pods: "110"}
