# Face recognition for four cameras. Each sends 30 Mbit/s, so a store's two do not fit its
# 50 Mbit/s link and `detect` runs in both stores. The cloud is too far for `gallery` to answer
# within 30 ms, and metro is the best place for the one that both stores share.
# agnhost, a small web server from Kubernetes' own tests, stands in for the real programs.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: faces}
spec:
  devices: {matchLabels: {role: camera}}
  components:
    - name: detect
      scale: OnDemand
      maxDevices: 40
      processingTime: 8ms
      template:
        spec:
          containers:
            - name: detect
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 128Mi}}
    - name: gallery
      processingTime: 5ms
      template:
        spec:
          containers:
            - name: gallery
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 256Mi}}
  flows:
    - {from: devices, to: detect, bandwidth: 30M}
    - {from: detect, to: gallery, bandwidth: 200k, perDevice: true}
---
apiVersion: shorthop.dev/v1alpha1
kind: LatencySLA
metadata: {name: recognise}
spec:
  app: faces
  path: [devices, detect, gallery, detect, devices]
  max: 30ms
  preferred: 22ms
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-1, labels: {role: camera}}
spec: {site: store-1, accessLatency: 1ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-2, labels: {role: camera}}
spec: {site: store-1, accessLatency: 1ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-3, labels: {role: camera}}
spec: {site: store-2, accessLatency: 1ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-4, labels: {role: camera}}
spec: {site: store-2, accessLatency: 1ms}
