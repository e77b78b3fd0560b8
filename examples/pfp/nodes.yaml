# Simulated nodes for `shorthop plan` and the local cluster. Leave this file out on a real cluster.
apiVersion: v1
kind: Node
metadata:
  name: cloud-a
  labels: {topology.kubernetes.io/zone: cloud, kubernetes.io/hostname: cloud-a}
status:
  allocatable: {cpu: "32", memory: 128Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: plant-a
  labels: {topology.kubernetes.io/zone: plant, kubernetes.io/hostname: plant-a}
status:
  allocatable: {cpu: "8", memory: 32Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: line-1-a
  labels: {topology.kubernetes.io/zone: line-1, kubernetes.io/hostname: line-1-a}
status:
  allocatable: {cpu: "2", memory: 8Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: line-2-a
  labels: {topology.kubernetes.io/zone: line-2, kubernetes.io/hostname: line-2-a}
status:
  allocatable: {cpu: "2", memory: 8Gi, pods: "110"}
