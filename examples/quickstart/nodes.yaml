# Simulated nodes for `shorthop plan` and `make demo`. Leave this file out on a real cluster;
# kind-config.yaml makes nodes with the same sites.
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
  name: metro-a
  labels: {topology.kubernetes.io/zone: metro, kubernetes.io/hostname: metro-a}
status:
  allocatable: {cpu: "8", memory: 32Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: store-1-a
  labels: {topology.kubernetes.io/zone: store-1, kubernetes.io/hostname: store-1-a}
status:
  allocatable: {cpu: "2", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: store-2-a
  labels: {topology.kubernetes.io/zone: store-2, kubernetes.io/hostname: store-2-a}
status:
  allocatable: {cpu: "2", memory: 4Gi, pods: "110"}
