# A tree of components: video from two cells is tracked, merged and stored. The database is tied to
# the core and each `ingest` to its cell. `merge` is a free junction and takes the idle hub. `track`
# stays beside the busy `ingest-1`, whose 60 Mbit/s would otherwise take most of the cell's link.
# agnhost, a small web server from Kubernetes' own tests, stands in for the real programs.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: crowds}
spec:
  components:
    - name: database
      template:
        spec:
          nodeSelector: {topology.kubernetes.io/zone: core}
          containers:
            - name: database
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 2, memory: 4Gi}}
    - name: merge
      template:
        spec:
          containers:
            - name: merge
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 2, memory: 1Gi}}
    - name: track
      template:
        spec:
          containers:
            - name: track
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 512Mi}}
    - name: ingest-1
      template:
        spec:
          nodeSelector: {topology.kubernetes.io/zone: cell-1}
          containers:
            - name: ingest-1
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 256Mi}}
    - name: ingest-2
      template:
        spec:
          nodeSelector: {topology.kubernetes.io/zone: cell-2}
          containers:
            - name: ingest-2
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 256Mi}}
  flows:
    - {from: ingest-1, to: track, bandwidth: 60M}
    - {from: track, to: merge, bandwidth: 5M}
    - {from: ingest-2, to: merge, bandwidth: 10M}
    - {from: merge, to: database, bandwidth: 2M}
