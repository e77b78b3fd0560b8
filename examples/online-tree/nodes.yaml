# Simulated nodes: a small core, a hub, and two cell sites.
apiVersion: v1
kind: Node
metadata:
  name: core-a
  labels: {topology.kubernetes.io/zone: core, kubernetes.io/hostname: core-a}
status:
  allocatable: {cpu: "8", memory: 32Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: hub-a
  labels: {topology.kubernetes.io/zone: hub, kubernetes.io/hostname: hub-a}
status:
  allocatable: {cpu: "8", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: cell-1-a
  labels: {topology.kubernetes.io/zone: cell-1, kubernetes.io/hostname: cell-1-a}
status:
  allocatable: {cpu: "4", memory: 8Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: cell-2-a
  labels: {topology.kubernetes.io/zone: cell-2, kubernetes.io/hostname: cell-2-a}
status:
  allocatable: {cpu: "4", memory: 8Gi, pods: "110"}
