# One node at each site of examples/quickstart. The sites are only labels: kind adds no delay.
apiVersion: kind.x-k8s.io/v1alpha4
kind: Cluster
name: shorthop
nodes:
  - role: control-plane
    labels: {topology.kubernetes.io/zone: cloud}
  - role: worker
    labels: {topology.kubernetes.io/zone: cloud}
  - role: worker
    labels: {topology.kubernetes.io/zone: metro}
  - role: worker
    labels: {topology.kubernetes.io/zone: store-1}
  - role: worker
    labels: {topology.kubernetes.io/zone: store-2}
