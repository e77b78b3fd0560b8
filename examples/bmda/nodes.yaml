# Simulated nodes: two small gateways in a plant's halls, and one in its yard. The annotations are
# each node's own bandwidth, against which pods' kubernetes.io/*-bandwidth annotations count.
apiVersion: v1
kind: Node
metadata:
  name: hall-1-a
  labels: {topology.kubernetes.io/zone: hall-1, kubernetes.io/hostname: hall-1-a}
  annotations: {shorthop.dev/ingress-bandwidth: 100M, shorthop.dev/egress-bandwidth: 100M}
status:
  allocatable: {cpu: "2", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: hall-2-a
  labels: {topology.kubernetes.io/zone: hall-2, kubernetes.io/hostname: hall-2-a}
  annotations: {shorthop.dev/ingress-bandwidth: 100M, shorthop.dev/egress-bandwidth: 100M}
status:
  allocatable: {cpu: "2", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: yard-a
  labels: {topology.kubernetes.io/zone: yard, kubernetes.io/hostname: yard-a}
  annotations: {shorthop.dev/ingress-bandwidth: 20M, shorthop.dev/egress-bandwidth: 20M}
status:
  allocatable: {cpu: "1", memory: 2Gi, pods: "110"}
