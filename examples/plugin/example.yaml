# A shop that names the example plugin, and two nodes. It takes the fuller one, `small`.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: shop}
spec:
  placement: {plugin: one-node, options: {prefer: fullest}}
  components:
    - name: web
      replicas: 2
      template: {spec: {containers: [{name: web, image: web:1, resources: {requests: {cpu: 1}}}]}}
    - name: db
      template: {spec: {containers: [{name: db, image: db:1, resources: {requests: {cpu: 1}}}]}}
  flows:
    - {from: web, to: db}
---
apiVersion: v1
kind: Node
metadata: {name: large}
status: {allocatable: {cpu: "16", memory: 64Gi}}
---
apiVersion: v1
kind: Node
metadata: {name: small}
status: {allocatable: {cpu: "4", memory: 16Gi}}
