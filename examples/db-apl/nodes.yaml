# Simulated nodes for `shorthop plan` and the local cluster. Leave this file out on a real cluster.
apiVersion: v1
kind: Node
metadata:
  name: sendai-a
  labels: {topology.kubernetes.io/zone: sendai, kubernetes.io/hostname: sendai-a}
status:
  allocatable: {cpu: "4", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: tokyo-a
  labels: {topology.kubernetes.io/zone: tokyo, kubernetes.io/hostname: tokyo-a}
status:
  allocatable: {cpu: "4", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: nagoya-a
  labels: {topology.kubernetes.io/zone: nagoya, kubernetes.io/hostname: nagoya-a}
status:
  allocatable: {cpu: "4", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: osaka-a
  labels: {topology.kubernetes.io/zone: osaka, kubernetes.io/hostname: osaka-a}
status:
  allocatable: {cpu: "4", memory: 16Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: hiroshima-a
  labels: {topology.kubernetes.io/zone: hiroshima, kubernetes.io/hostname: hiroshima-a}
status:
  allocatable: {cpu: "4", memory: 16Gi, pods: "110"}
