# Three apps share one video decoder, and each accepts only some sites. hall-2 is the one site that
# all accept, so `decode` runs there, and `archive` needs the rest of that node for `store`.
# Naming the plugin plans the waiting apps together, so the other two leave it that room.
# agnhost, a small web server from Kubernetes' own tests, stands in for the real programs.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: quality}
spec:
  placement: {plugin: bmda}
  nodes:
    matchExpressions:
      - {key: topology.kubernetes.io/zone, operator: In, values: [hall-1, hall-2]}
  components:
    - name: decode
      shared: true
      template:
        metadata: {annotations: {kubernetes.io/ingress-bandwidth: 60M}}
        spec:
          containers:
            - name: decode
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 256Mi}}
    - name: inspect
      template:
        metadata: {annotations: {kubernetes.io/ingress-bandwidth: 50M}}
        spec:
          containers:
            - name: inspect
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 256Mi}}
  flows:
    - {from: decode, to: inspect}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: traffic}
spec:
  placement: {plugin: bmda}
  nodes:
    matchExpressions:
      - {key: topology.kubernetes.io/zone, operator: In, values: [hall-2, yard]}
  components:
    - name: decode
      shared: true
      template:
        metadata: {annotations: {kubernetes.io/ingress-bandwidth: 60M}}
        spec:
          containers:
            - name: decode
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 256Mi}}
    - name: count
      template:
        metadata: {annotations: {kubernetes.io/ingress-bandwidth: 15M}}
        spec:
          containers:
            - name: count
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 256Mi}}
  flows:
    - {from: decode, to: count}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: archive}
spec:
  placement: {plugin: bmda}
  nodes:
    matchExpressions:
      - {key: topology.kubernetes.io/zone, operator: In, values: [hall-2]}
  components:
    - name: decode
      shared: true
      template:
        metadata: {annotations: {kubernetes.io/ingress-bandwidth: 60M}}
        spec:
          containers:
            - name: decode
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 256Mi}}
    - name: store
      shared: true
      template:
        metadata: {annotations: {kubernetes.io/ingress-bandwidth: 10M}}
        spec:
          containers:
            - name: store
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 256Mi}}
  flows:
    - {from: decode, to: store}
