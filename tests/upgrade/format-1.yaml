# What an operator stored with plan format 1: the user's objects, and those that it made for them.
# Every later release must read these as they are. Do not edit.
made:
- apiVersion: apps/v1
  kind: Deployment
  metadata:
    annotations: {shorthop.dev/applied-digest: f5004a682c54e1bd}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-1,
      shorthop.dev/node-id: '2789471096'}
    name: line-agent-cam-1-358e86c2
    namespace: default
  spec:
    replicas: 1
    revisionHistoryLimit: 1
    selector:
      matchLabels: {shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-1, shorthop.dev/node-id: '2789471096'}
    strategy: {type: Recreate}
    template:
      metadata:
        annotations: {shorthop.dev/template-digest: bf50d339b04c65a3}
        labels: {shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-1, shorthop.dev/node-id: '2789471096'}
      spec:
        affinity:
          nodeAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              nodeSelectorTerms:
              - matchFields:
                - key: metadata.name
                  operator: In
                  values: [east-a]
        containers:
        - env:
          - {name: SHORTHOP_DETECT_HOST, value: line-agent-cam-1-to-detect-a977e844.default.svc}
          image: agent:1
          name: main
          resources:
            requests: {cpu: 100m}
- apiVersion: apps/v1
  kind: Deployment
  metadata:
    annotations: {shorthop.dev/applied-digest: 6909e4bf5a5b3101}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-2,
      shorthop.dev/node-id: 09f49b70ea}
    name: line-agent-cam-2-39636ed0
    namespace: default
  spec:
    replicas: 1
    revisionHistoryLimit: 1
    selector:
      matchLabels: {shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-2, shorthop.dev/node-id: 09f49b70ea}
    strategy: {type: Recreate}
    template:
      metadata:
        annotations: {shorthop.dev/template-digest: bf50d339b04c65a3}
        labels: {shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-2, shorthop.dev/node-id: 09f49b70ea}
      spec:
        affinity:
          nodeAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              nodeSelectorTerms:
              - matchFields:
                - key: metadata.name
                  operator: In
                  values: [west-a]
        containers:
        - env:
          - {name: SHORTHOP_DETECT_HOST, value: line-agent-cam-2-to-detect-40f371d8.default.svc}
          image: agent:1
          name: main
          resources:
            requests: {cpu: 100m}
- apiVersion: apps/v1
  kind: Deployment
  metadata:
    annotations: {shorthop.dev/applied-digest: 58d28aa93606638e}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-a,
      shorthop.dev/node-id: '2789471096'}
    name: line-detect-a-16d3f25e
    namespace: default
  spec:
    replicas: 1
    revisionHistoryLimit: 1
    selector:
      matchLabels: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-a, shorthop.dev/node-id: '2789471096'}
    strategy: {type: Recreate}
    template:
      metadata:
        annotations: {shorthop.dev/template-digest: e53a5b3bff713ffc}
        labels: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-a, shorthop.dev/node-id: '2789471096'}
      spec:
        affinity:
          nodeAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              nodeSelectorTerms:
              - matchExpressions:
                - {key: gpu, operator: DoesNotExist}
                matchFields:
                - key: metadata.name
                  operator: In
                  values: [east-a]
        containers:
        - env:
          - {name: SHORTHOP_MODEL_HOST, value: shared-model-3fbf8feb.default.svc}
          - {name: SHORTHOP_DB_HOST, value: line-db-fea4e20b.default.svc}
          - {name: MODE, value: fast}
          image: detect:1
          name: main
          ports:
          - {containerPort: 8080}
          resources:
            requests: {cpu: '1'}
- apiVersion: apps/v1
  kind: Deployment
  metadata:
    annotations: {shorthop.dev/applied-digest: a53b1e80a5473f57}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-b,
      shorthop.dev/node-id: 09f49b70ea}
    name: line-detect-b-0be767cc
    namespace: default
  spec:
    replicas: 1
    revisionHistoryLimit: 1
    selector:
      matchLabels: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-b, shorthop.dev/node-id: 09f49b70ea}
    strategy: {type: Recreate}
    template:
      metadata:
        annotations: {shorthop.dev/template-digest: e53a5b3bff713ffc}
        labels: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-b, shorthop.dev/node-id: 09f49b70ea}
      spec:
        affinity:
          nodeAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              nodeSelectorTerms:
              - matchExpressions:
                - {key: gpu, operator: DoesNotExist}
                matchFields:
                - key: metadata.name
                  operator: In
                  values: [west-a]
        containers:
        - env:
          - {name: SHORTHOP_MODEL_HOST, value: shared-model-3fbf8feb.default.svc}
          - {name: SHORTHOP_DB_HOST, value: line-db-fea4e20b.default.svc}
          - {name: MODE, value: fast}
          image: detect:1
          name: main
          ports:
          - {containerPort: 8080}
          resources:
            requests: {cpu: '1'}
- apiVersion: apps/v1
  kind: Deployment
  metadata:
    annotations: {shorthop.dev/applied-digest: 14b11dd8ef9d776a}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: Shared, shorthop.dev/component: model, shorthop.dev/instance: model-0,
      shorthop.dev/node-id: '2789471096'}
    name: shared-model-0-52eb9d2f
    namespace: default
  spec:
    replicas: 1
    revisionHistoryLimit: 1
    selector:
      matchLabels: {shorthop.dev/app: Shared, shorthop.dev/component: model, shorthop.dev/instance: model-0, shorthop.dev/node-id: '2789471096'}
    strategy: {type: Recreate}
    template:
      metadata:
        annotations: {shorthop.dev/template-digest: c52662c19facc267}
        labels: {shorthop.dev/app: Shared, shorthop.dev/component: model, shorthop.dev/instance: model-0, shorthop.dev/node-id: '2789471096'}
      spec:
        affinity:
          nodeAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              nodeSelectorTerms:
              - matchFields:
                - key: metadata.name
                  operator: In
                  values: [east-a]
        containers:
        - env:
          - {name: MODE, value: fast}
          image: model:1
          name: main
          ports:
          - {containerPort: 8080}
          resources:
            requests: {cpu: 100m}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: e108787bf3221319}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: agent}
    name: line-agent-33b11e93
    namespace: default
  spec:
    clusterIP: None
    selector: {shorthop.dev/app: line, shorthop.dev/component: agent}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: 094e8f1f8a181261}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: agent}
    name: line-agent-cam-1-eb3e4ae9
    namespace: default
  spec:
    clusterIP: None
    selector: {shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-1, shorthop.dev/node-id: '2789471096'}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: 83b05378fd98a47b}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: detect}
    name: line-agent-cam-1-to-detect-a977e844
    namespace: default
  spec:
    ports:
    - {name: tcp-8080, port: 8080, protocol: TCP}
    selector: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-a, shorthop.dev/node-id: '2789471096'}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: 94aea5a5c3a92814}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: agent}
    name: line-agent-cam-2-95481c0b
    namespace: default
  spec:
    clusterIP: None
    selector: {shorthop.dev/app: line, shorthop.dev/component: agent, shorthop.dev/instance: agent-cam-2, shorthop.dev/node-id: 09f49b70ea}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: 81fdf93275a1c4d2}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: detect}
    name: line-agent-cam-2-to-detect-40f371d8
    namespace: default
  spec:
    ports:
    - {name: tcp-8080, port: 8080, protocol: TCP}
    selector: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-b, shorthop.dev/node-id: 09f49b70ea}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: 9dc0d5358213f8a8}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: db}
    name: line-db-fea4e20b
    namespace: default
  spec:
    clusterIP: None
    selector: {app: db}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: 83b05378fd98a47b}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: detect}
    name: line-detect-a-9c65f566
    namespace: default
  spec:
    ports:
    - {name: tcp-8080, port: 8080, protocol: TCP}
    selector: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-a, shorthop.dev/node-id: '2789471096'}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: 81fdf93275a1c4d2}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: detect}
    name: line-detect-b-d09f6e59
    namespace: default
  spec:
    ports:
    - {name: tcp-8080, port: 8080, protocol: TCP}
    selector: {shorthop.dev/app: line, shorthop.dev/component: detect, shorthop.dev/instance: detect-b, shorthop.dev/node-id: 09f49b70ea}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: b28ad57fbe278868}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: line, shorthop.dev/component: detect}
    name: line-detect-fd9c9766
    namespace: default
  spec:
    ports:
    - {name: tcp-8080, port: 8080, protocol: TCP}
    selector: {shorthop.dev/app: line, shorthop.dev/component: detect}
- apiVersion: v1
  kind: Service
  metadata:
    annotations: {shorthop.dev/applied-digest: a80de5399b59b216}
    labels: {app.kubernetes.io/managed-by: shorthop, shorthop.dev/app: Shared, shorthop.dev/component: model}
    name: shared-model-3fbf8feb
    namespace: default
  spec:
    ports:
    - {name: tcp-8080, port: 8080, protocol: TCP}
    selector: {shorthop.dev/app: Shared, shorthop.dev/component: model}
stored:
- apiVersion: v1
  kind: Node
  metadata:
    annotations: {}
    labels: {kubernetes.io/hostname: east-a, topology.kubernetes.io/zone: east}
    name: east-a
  spec: {}
  status:
    allocatable: {cpu: '4', memory: 8Gi, pods: '110'}
- apiVersion: v1
  kind: Node
  metadata:
    annotations: {}
    labels: {kubernetes.io/hostname: west-a, topology.kubernetes.io/zone: west}
    name: west-a
  spec: {}
  status:
    allocatable: {cpu: '4', memory: 8Gi, pods: '110'}
- apiVersion: shorthop.dev/v1alpha1
  kind: EdgeNetwork
  metadata: {name: default}
  spec:
    links:
    - bandwidth: 100M
      between: [east, west]
      latency: 20ms
- apiVersion: apps/v1
  kind: StatefulSet
  metadata: {name: db}
  spec:
    replicas: 1
    selector:
      matchLabels: {app: db}
    template:
      metadata:
        labels: {app: db}
      spec:
        containers:
        - image: example:1
          name: main
          resources:
            requests: {cpu: 100m}
        schedulerName: shorthop
- apiVersion: shorthop.dev/v1alpha1
  kind: EdgeDevice
  metadata:
    labels: {role: camera}
    name: cam-1
  spec: {site: east}
- apiVersion: shorthop.dev/v1alpha1
  kind: EdgeDevice
  metadata:
    labels: {role: camera}
    name: cam-2
  spec: {site: west}
- apiVersion: shorthop.dev/v1alpha1
  kind: EdgeApp
  metadata: {generation: 1, name: line}
  spec:
    components:
    - name: agent
      scale: PerDevice
      template:
        spec:
          containers:
          - image: agent:1
            name: main
            resources:
              requests: {cpu: 100m}
    - name: detect
      scale: OnDemand
      template:
        spec:
          affinity:
            nodeAffinity:
              requiredDuringSchedulingIgnoredDuringExecution:
                nodeSelectorTerms:
                - matchExpressions:
                  - {key: gpu, operator: DoesNotExist}
          containers:
          - env:
            - {name: MODE, value: fast}
            image: detect:1
            name: main
            ports:
            - {containerPort: 8080}
            resources:
              requests: {cpu: '1'}
    - name: model
      shared: true
      template:
        spec:
          containers:
          - env:
            - {name: MODE, value: fast}
            image: model:1
            name: main
            ports:
            - {containerPort: 8080}
            resources:
              requests: {cpu: 100m}
    - name: db
      workloadRef: {kind: StatefulSet, name: db}
    devices:
      matchLabels: {role: camera}
    flows:
    - {from: devices, to: agent}
    - {from: agent, to: detect}
    - {bandwidth: 1M, from: detect, to: model}
    - {from: detect, to: db}
  status:
    plan:
      assignments: eJyrVkpJLctMTi1WsopWSk7M1TVU0gHTRkqxOkqJ6al5JUAZAx1DIC8ltSQ1GcQ10jGOrQUACCcRTw==
      format: 1
      generation: 1
      instances:
      - {component: agent, name: agent-cam-1, node: east-a}
      - {component: agent, name: agent-cam-2, node: west-a}
      - {component: detect, name: detect-a, node: east-a}
      - {component: detect, name: detect-b, node: west-a}
      - {component: model, name: model-0, node: east-a}
      - {component: db, name: db-0, node: west-a}
      links:
      - {bitsPerSecond: 1000000.0, from: west, to: east}
      plugin: general
      workloads: {db: StatefulSet/db}
- apiVersion: shorthop.dev/v1alpha1
  kind: LatencySLA
  metadata: {name: near}
  spec:
    app: line
    max: 5ms
    path: [devices, agent, detect]
