# Station cameras are matched against a watch list, and both a new frame and a new entry should
# reach `match` soon. With `match` in each camera's own city, an entry takes 6 ms to reach Sendai.
# db-apl puts `watchlist` in Nagoya and `match` in Tokyo and Osaka: nothing takes over 3.5 ms.
# agnhost, a small web server from Kubernetes' own tests, stands in for the real programs.
apiVersion: shorthop.dev/v1alpha1
kind: EdgeApp
metadata: {name: watch}
spec:
  devices: {matchLabels: {role: station-camera}}
  components:
    - name: watchlist
      template:
        spec:
          containers:
            - name: watchlist
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 128Mi}}
    - name: match
      scale: OnDemand
      maxDevices: 3
      template:
        spec:
          containers:
            - name: match
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              resources: {requests: {cpu: 500m, memory: 128Mi}}
  flows:
    - {from: devices, to: match, bandwidth: 4M}
    - {from: watchlist, to: match, bandwidth: 1M}
---
apiVersion: shorthop.dev/v1alpha1
kind: LatencySLA
metadata: {name: frames}
spec: {app: watch, path: [devices, match], max: 5ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: LatencySLA
metadata: {name: entries}
spec: {app: watch, path: [watchlist, match], max: 5ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-sendai, labels: {role: station-camera}}
spec: {site: sendai, accessLatency: 0.5ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-tokyo, labels: {role: station-camera}}
spec: {site: tokyo, accessLatency: 0.5ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-osaka, labels: {role: station-camera}}
spec: {site: osaka, accessLatency: 0.5ms}
---
apiVersion: shorthop.dev/v1alpha1
kind: EdgeDevice
metadata: {name: cam-hiroshima, labels: {role: station-camera}}
spec: {site: hiroshima, accessLatency: 0.5ms}
