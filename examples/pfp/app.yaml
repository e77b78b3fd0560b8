# Each robot calls its own `detect`, then its own `steer`, and must have both answers in 35 ms.
# That leaves time for one trip to the cloud, and only `steer` sends little enough for the uplink.
# pfp runs every `steer` in the cloud and every `detect` in the plant: one copy of each image.
# Two versions of agnhost, a small web server from Kubernetes' own tests, stand in for the programs.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: polish}
spec:
  devices: {matchLabels: {role: robot}}
  traffic: Sequential
  components:
    - name: detect
      scale: PerDevice
      processingTime: 4ms
      template:
        spec:
          containers:
            - name: detect
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 128Mi}}
    - name: steer
      scale: PerDevice
      processingTime: 2ms
      template:
        spec:
          containers:
            - name: steer
              image: registry.k8s.io/e2e-test-images/agnhost:2.52
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 128Mi}}
  flows:
    - {from: devices, to: detect, bandwidth: 200M}
    - {from: devices, to: steer, bandwidth: 1M}
---
apiVersion: shorthop.dev/v1alpha1
kind: LatencySLA
metadata: {name: cycle}
spec: {app: polish, path: [devices, detect, devices, steer, devices], max: 35ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: robot-1, labels: {role: robot}}
spec: {site: line-1}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: robot-2, labels: {role: robot}}
spec: {site: line-1}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: robot-3, labels: {role: robot}}
spec: {site: line-2}
