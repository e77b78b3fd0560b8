# Cameras watch two production lines. The flows form a diamond, so the app is not a tree.
# A camera's 25M does not fit an uplink, so each plant gets a `detect`. The metro has room for two
# of the other three: `track` and `decide` take it for `stop`, and `classify` goes to the cloud.
# agnhost, a small web server from Kubernetes' own tests, stands in for the real programs.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: inspect}
spec:
  devices: {matchLabels: {role: line-camera}}
  components:
    - name: detect
      scale: OnDemand
      processingTime: 4ms
      template:
        spec:
          containers:
            - name: detect
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1500m, memory: 128Mi}}
    - name: track
      template:
        spec:
          containers:
            - name: track
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 128Mi}}
    - name: classify
      template:
        spec:
          containers:
            - name: classify
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 128Mi}}
    - name: decide
      template:
        spec:
          containers:
            - name: decide
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 1, memory: 128Mi}}
  flows:
    - {from: devices, to: detect, bandwidth: 25M}
    - {from: detect, to: track, bandwidth: 1M, perDevice: true}
    - {from: detect, to: classify, bandwidth: 4M, perDevice: true}
    - {from: track, to: decide, bandwidth: 1M}
    - {from: classify, to: decide, bandwidth: 1M}
    - {from: decide, to: devices, bandwidth: 10k}
---
apiVersion: shorthop.dev/v1alpha1
kind: LatencySLA
metadata: {name: stop}
spec: {app: inspect, path: [devices, detect, track, decide, devices], max: 30ms, preferred: 12ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: LatencySLA
metadata: {name: grade}
spec: {app: inspect, path: [devices, detect, classify, decide, devices], max: 40ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-north, labels: {role: line-camera}}
spec: {site: north}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-south, labels: {role: line-camera}}
spec: {site: south}
