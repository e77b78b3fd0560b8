# Generated from operator/shorthop/api by `make crds`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: edgenetworks.shorthop.dev
spec:
  group: shorthop.dev
  names:
    categories:
    - shorthop
    kind: EdgeNetwork
    plural: edgenetworks
    shortNames:
    - enet
    singular: edgenetwork
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.sites
      name: Sites
      type: integer
    - jsonPath: .status.links
      name: Links
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: The cluster's sites and the links between them. The one named
          "default" is used.
        properties:
          spec:
            description: The cluster's sites and the links between them. The one named
              "default" is used.
            properties:
              latencyPer100km:
                description: One-way latency per 100 km of great circle, where only
                  locations are known. Default 1ms.
                maxLength: 64
                pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                  s|\u03BCs|ms|s|m|h))+ *$"
                type: string
              links:
                description: Two sites without a link are reached by the least-latency
                  chain of links.
                items:
                  description: A connection between two sites.
                  properties:
                    bandwidth:
                      description: Bit/s in each direction, such as 100M. Left out,
                        the link is not a limit.
                      maxLength: 64
                      minimum: 0
                      pattern: ^ *(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) *(?:([kKMGT]?)(?:bps|bit/s|b/s)|[KMGTPE]i|[eE]\+?[0-9]{1,2}|[kMGTPE]?)
                        *$
                      x-kubernetes-int-or-string: true
                    between:
                      description: The two sites.
                      items:
                        maxLength: 253
                        minLength: 1
                        type: string
                      maxItems: 2
                      minItems: 2
                      type: array
                    latency:
                      description: One-way latency, such as 9ms. Left out, it is estimated
                        from the sites' locations.
                      maxLength: 64
                      pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                        s|\u03BCs|ms|s|m|h))+ *$"
                      type: string
                  required:
                  - between
                  type: object
                  x-kubernetes-validations:
                  - message: a link joins two sites; use localLatency in one
                    rule: self.between[0] != self.between[1]
                maxItems: 50000
                type: array
              root:
                description: The site at the top of the hierarchy, for the pfp and
                  online-tree plugins.
                maxLength: 253
                minLength: 1
                type: string
              siteLabel:
                description: The Node label that names its site. A node without it
                  is a site of its own name.
                maxLength: 317
                minLength: 1
                type: string
              sites:
                description: Sites that have a location or a local latency, or that
                  have no nodes.
                items:
                  description: A place with nodes or devices. A site without nodes
                    is a router.
                  properties:
                    localLatency:
                      description: One-way latency between two nodes of the site.
                        Default 0ms.
                      maxLength: 64
                      pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                        s|\u03BCs|ms|s|m|h))+ *$"
                      type: string
                    location:
                      description: Where the site is. Latencies that are not declared
                        are estimated from locations.
                      properties:
                        latitude:
                          description: Degrees north.
                          maximum: 90
                          minimum: -90
                          type: number
                        longitude:
                          description: Degrees east.
                          maximum: 180
                          minimum: -180
                          type: number
                      required:
                      - latitude
                      - longitude
                      type: object
                    name:
                      description: The value of the site label on the site's nodes.
                      maxLength: 253
                      minLength: 1
                      type: string
                  required:
                  - name
                  type: object
                maxItems: 10000
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
            type: object
          status:
            description: The network as the operator sees it.
            properties:
              conditions:
                description: The object's state.
                items:
                  description: One aspect of an object's state.
                  properties:
                    lastTransitionTime:
                      description: When the status last changed.
                      format: date-time
                      type: string
                    message:
                      description: The cause, for people.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that this describes.
                      type: integer
                    reason:
                      description: The cause, as one word.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    type:
                      description: The aspect.
                      type: string
                  required:
                  - type
                  - status
                  - reason
                  - lastTransitionTime
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              links:
                description: The number of links.
                type: integer
              measurements:
                description: Fresh measurements. A stale one is removed.
                items:
                  description: The latency that probes measured between two sites.
                  properties:
                    between:
                      description: The two sites.
                      items:
                        type: string
                      maxItems: 2
                      minItems: 2
                      type: array
                    declaredLatencyMs:
                      description: The declared or estimated figure, if there is one.
                      type: number
                    latencyMs:
                      description: Half the smoothed round trip. Planning uses it
                        instead of the declared figure.
                      minimum: 0
                      type: number
                  required:
                  - between
                  - latencyMs
                  type: object
                type: array
              observedGeneration:
                description: The generation of the spec that this describes.
                type: integer
              sites:
                description: The number of sites, those of Nodes included.
                type: integer
            type: object
        type: object
    served: true
    storage: true
    subresources:
      status: {}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: edgedevices.shorthop.dev
spec:
  group: shorthop.dev
  names:
    categories:
    - shorthop
    kind: EdgeDevice
    plural: edgedevices
    shortNames:
    - edev
    singular: edgedevice
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.site
      name: Site
      type: string
    - jsonPath: .status.app
      name: App
      type: string
    - jsonPath: .status.instance
      name: Instance
      type: string
    - jsonPath: .status.node
      name: Node
      type: string
    - jsonPath: .status.latencyMs
      name: Latency-ms
      type: number
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A camera, sensor or robot that uses an app. It is not a Node.
        properties:
          spec:
            description: A camera, sensor or robot that uses an app. It is not a Node.
            properties:
              accessLatency:
                description: One-way latency of the device's own connection, added
                  in all three forms. Default 0ms.
                maxLength: 64
                pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                  s|\u03BCs|ms|s|m|h))+ *$"
                type: string
              latencies:
                additionalProperties:
                  maxLength: 64
                  pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                    s|\u03BCs|ms|s|m|h))+ *$"
                  type: string
                description: Measured one-way latency by site. Other sites are reached
                  through the best listed one.
                maxProperties: 10000
                minProperties: 1
                type: object
              location:
                description: Where the device is. Its latency is estimated directly
                  to every site with a location.
                properties:
                  latitude:
                    description: Degrees north.
                    maximum: 90
                    minimum: -90
                    type: number
                  longitude:
                    description: Degrees east.
                    maximum: 180
                    minimum: -180
                    type: number
                required:
                - latitude
                - longitude
                type: object
              site:
                description: The site that the device is attached to.
                maxLength: 253
                minLength: 1
                type: string
            type: object
            x-kubernetes-validations:
            - message: give exactly one of site, latencies and location
              rule: '[has(self.site), has(self.latencies), has(self.location)].exists_one(x,
                x)'
          status:
            description: Where the device is served. The top-level fields repeat the
              first assignment.
            properties:
              app:
                description: The EdgeApp.
                type: string
              assignments:
                description: One entry for each component that the device talks to,
                  in each app that selects it.
                items:
                  description: An instance that serves the device.
                  properties:
                    app:
                      description: The EdgeApp.
                      type: string
                    component:
                      description: The component.
                      type: string
                    endpoint:
                      description: The DNS name to call. It stays the same when the
                        instance moves.
                      type: string
                    instance:
                      description: The instance. Absent if any of several replicas
                        may answer.
                      type: string
                    latencyMs:
                      description: 'The device''s predicted latency: the worst over
                        the app''s SLAs that pass through devices.'
                      type: number
                    node:
                      description: The instance's node.
                      type: string
                  required:
                  - app
                  - component
                  - endpoint
                  type: object
                type: array
              conditions:
                description: The object's state.
                items:
                  description: One aspect of an object's state.
                  properties:
                    lastTransitionTime:
                      description: When the status last changed.
                      format: date-time
                      type: string
                    message:
                      description: The cause, for people.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that this describes.
                      type: integer
                    reason:
                      description: The cause, as one word.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    type:
                      description: The aspect.
                      type: string
                  required:
                  - type
                  - status
                  - reason
                  - lastTransitionTime
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              endpoint:
                description: The DNS name to call.
                type: string
              instance:
                description: The instance that the device calls.
                type: string
              latencyMs:
                description: The predicted latency.
                type: number
              node:
                description: That instance's node.
                type: string
              observedGeneration:
                description: The generation of the spec that this describes.
                type: integer
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: edgeapps.shorthop.dev
spec:
  group: shorthop.dev
  names:
    categories:
    - shorthop
    kind: EdgeApp
    plural: edgeapps
    shortNames:
    - eapp
    singular: edgeapp
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Admitted")].status
      name: Admitted
      type: string
    - jsonPath: .status.ready
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="SLAMet")].status
      name: SLA-Met
      type: string
    - jsonPath: .status.worstLatencyMs
      name: Worst-ms
      type: number
    - jsonPath: .status.plan.plugin
      name: Plugin
      type: string
    - jsonPath: .status.conditions[?(@.type=="Admitted")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: 'An application: components, the flows between them and the devices
          that they serve.'
        properties:
          spec:
            description: 'An application: components, the flows between them and the
              devices that they serve.'
            properties:
              components:
                description: The app's parts.
                items:
                  description: One part of an app.
                  properties:
                    maxDevices:
                      description: The most devices that one instance serves.
                      maximum: 1000000000
                      minimum: 1
                      type: integer
                    maxInput:
                      description: 'PerQuery: the most input of one task; more is
                        split into equal shards.'
                      maxLength: 64
                      minimum: 0
                      pattern: ^ *(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) *(?:([kKMGT]?|[KMGT]i)B|[KMGTPE]i|[eE]\+?[0-9]{1,2}|[kMGTPE]?)
                        *$
                      x-kubernetes-int-or-string: true
                    name:
                      description: Unique within the app.
                      maxLength: 63
                      minLength: 1
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    outputRatio:
                      description: 'PerQuery: bytes of output for each byte of input.
                        Default 1.'
                      minimum: 0
                      type: number
                    processingTime:
                      description: Time that a request spends in the component on
                        a node of speed 1. Default 0ms.
                      maxLength: 64
                      pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                        s|\u03BCs|ms|s|m|h))+ *$"
                      type: string
                    replicas:
                      description: Pods of a Fixed component. Default 1. A workloadRef
                        has its own count.
                      maximum: 5000
                      minimum: 0
                      type: integer
                    scale:
                      description: 'Fixed (default): `replicas` pods. OnDemand: as
                        many as the devices need, at most one per node. PerDevice:
                        one for each device. PerQuery: Jobs for each EdgeQuery.'
                      enum:
                      - Fixed
                      - OnDemand
                      - PerDevice
                      - PerQuery
                      type: string
                    shared:
                      description: All apps of the namespace that share a Fixed component
                        of this name use one set of pods.
                      type: boolean
                    template:
                      description: A pod template, as in a Deployment. Shorthop creates
                        the pods.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    timePerMB:
                      description: 'PerQuery: time for a million bytes of input on
                        a node of speed 1.'
                      maxLength: 64
                      pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                        s|\u03BCs|ms|s|m|h))+ *$"
                      type: string
                    workloadRef:
                      description: 'Instead of a template: a workload whose pods Shorthop
                        binds to nodes.'
                      properties:
                        kind:
                          description: The workload's kind.
                          enum:
                          - Deployment
                          - StatefulSet
                          type: string
                        name:
                          description: The workload's name, in the app's namespace.
                          maxLength: 253
                          minLength: 1
                          type: string
                      required:
                      - kind
                      - name
                      type: object
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: give exactly one of template and workloadRef
                    rule: has(self.template) != has(self.workloadRef)
                  - message: '"devices" is reserved for the app''s devices'
                    rule: self.name != 'devices'
                  - message: replicas, shared and workloadRef need scale Fixed
                    rule: '!has(self.scale) || self.scale == ''Fixed'' || !(has(self.workloadRef)
                      || has(self.shared) && self.shared || has(self.replicas) &&
                      self.replicas != 1)'
                  - message: a workloadRef has its own count; scale the workload
                    rule: '!has(self.workloadRef) || !has(self.replicas) || self.replicas
                      == 1'
                maxItems: 256
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              devices:
                description: The EdgeDevices, of the same namespace, that the app
                  serves.
                properties:
                  matchExpressions:
                    description: Conditions that must all hold.
                    items:
                      description: One condition on a label.
                      properties:
                        key:
                          description: The label's key.
                          maxLength: 317
                          minLength: 1
                          type: string
                        operator:
                          description: How the label relates to the values.
                          enum:
                          - In
                          - NotIn
                          - Exists
                          - DoesNotExist
                          type: string
                        values:
                          description: Required for In and NotIn, and empty otherwise.
                          items:
                            type: string
                          type: array
                      required:
                      - key
                      - operator
                      type: object
                      x-kubernetes-validations:
                      - message: In and NotIn need values, and the other operators
                          take none
                        rule: (has(self.values) && size(self.values) > 0) == (self.operator
                          in ['In', 'NotIn'])
                    maxItems: 64
                    type: array
                  matchLabels:
                    additionalProperties:
                      type: string
                    description: Labels that must all be present with these values.
                    type: object
                type: object
              flows:
                description: Who calls whom.
                items:
                  description: Traffic from one component, or the devices, to another.
                  properties:
                    bandwidth:
                      description: Bit/s to reserve on each link of the route, such
                        as 4M.
                      maxLength: 64
                      minimum: 0
                      pattern: ^ *(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) *(?:([kKMGT]?)(?:bps|bit/s|b/s)|[KMGTPE]i|[eE]\+?[0-9]{1,2}|[kMGTPE]?)
                        *$
                      x-kubernetes-int-or-string: true
                    dataSize:
                      description: Bytes per request, such as 20k. Their time on the
                        narrowest link counts towards latency.
                      maxLength: 64
                      minimum: 0
                      pattern: ^ *(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) *(?:([kKMGT]?|[KMGT]i)B|[KMGTPE]i|[eE]\+?[0-9]{1,2}|[kMGTPE]?)
                        *$
                      x-kubernetes-int-or-string: true
                    from:
                      description: 'The caller: a component, or "devices".'
                      maxLength: 63
                      minLength: 1
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    perDevice:
                      description: Reserve the bandwidth once per device, instead
                        of once per pair of instances that talk.
                      type: boolean
                    to:
                      description: 'The callee: a component, or "devices".'
                      maxLength: 63
                      minLength: 1
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                  required:
                  - from
                  - to
                  type: object
                  x-kubernetes-validations:
                  - message: a flow must not lead to its own source
                    rule: self.from != self.to
                maxItems: 2048
                type: array
              nodes:
                description: 'The Nodes that any component may use. Default: all.'
                properties:
                  matchExpressions:
                    description: Conditions that must all hold.
                    items:
                      description: One condition on a label.
                      properties:
                        key:
                          description: The label's key.
                          maxLength: 317
                          minLength: 1
                          type: string
                        operator:
                          description: How the label relates to the values.
                          enum:
                          - In
                          - NotIn
                          - Exists
                          - DoesNotExist
                          type: string
                        values:
                          description: Required for In and NotIn, and empty otherwise.
                          items:
                            type: string
                          type: array
                      required:
                      - key
                      - operator
                      type: object
                      x-kubernetes-validations:
                      - message: In and NotIn need values, and the other operators
                          take none
                        rule: (has(self.values) && size(self.values) > 0) == (self.operator
                          in ['In', 'NotIn'])
                    maxItems: 64
                    type: array
                  matchLabels:
                    additionalProperties:
                      type: string
                    description: Labels that must all be present with these values.
                    type: object
                type: object
              placement:
                description: The plugin and its options.
                properties:
                  moves:
                    description: 'Never: instances stay where they were first placed,
                      even if an SLA breaks.'
                    enum:
                    - Allowed
                    - Never
                    type: string
                  options:
                    description: algorithm, timeLimit, seed and the plugin's own options.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  plugin:
                    description: A name from `shorthop plugins`. The default, auto,
                      picks one by the app's shape.
                    maxLength: 253
                    minLength: 1
                    type: string
                type: object
              priority:
                description: Higher goes first, and may preempt lower. Default 0.
                exclusiveMaximum: true
                maximum: 2147483648
                minimum: -2147483648
                type: integer
              serviceArea:
                description: Where the PerQuery components run.
                properties:
                  center:
                    description: The middle of the area.
                    properties:
                      latitude:
                        description: Degrees north.
                        maximum: 90
                        minimum: -90
                        type: number
                      longitude:
                        description: Degrees east.
                        maximum: 180
                        minimum: -180
                        type: number
                    required:
                    - latitude
                    - longitude
                    type: object
                  maxRadius:
                    description: How far the area may grow under load. Left out, there
                      is no limit.
                    maxLength: 64
                    pattern: ^ *((?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)) *(m|km) *$
                    type: string
                  maxSpatialResolution:
                    description: The most measuring points per square metre that a
                      query may ask for.
                    exclusiveMinimum: true
                    minimum: 0
                    type: number
                  maxTemporalResolution:
                    description: The most samples per second that a query may ask
                      for.
                    exclusiveMinimum: true
                    minimum: 0
                    type: number
                  radius:
                    description: The radius while demand is low, such as 400m or 2km.
                    maxLength: 64
                    pattern: ^ *((?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)) *(m|km) *$
                    type: string
                  sampleSize:
                    description: Bytes in one sample of one measuring point. Default
                      1k.
                    maxLength: 64
                    minimum: 0
                    pattern: ^ *(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) *(?:([kKMGT]?|[KMGT]i)B|[KMGTPE]i|[eE]\+?[0-9]{1,2}|[kMGTPE]?)
                      *$
                    x-kubernetes-int-or-string: true
                required:
                - center
                - radius
                type: object
              traffic:
                description: 'Sequential: a device reserves on each link the largest
                  of its flows, not their sum.'
                enum:
                - Concurrent
                - Sequential
                type: string
            required:
            - components
            type: object
            x-kubernetes-validations:
            - message: OnDemand and PerDevice components need spec.devices
              rule: has(self.devices) || self.components.all(c, !has(c.scale) || c.scale
                in ['Fixed', 'PerQuery'])
            - message: a flow with devices, or perDevice, needs spec.devices
              rule: has(self.devices) || !has(self.flows) || self.flows.all(f, f.from
                != 'devices' && f.to != 'devices' && !(has(f.perDevice) && f.perDevice))
          status:
            description: 'The app''s plan and its conditions: Admitted, Ready and
              SLAMet.'
            properties:
              conditions:
                description: The object's state.
                items:
                  description: One aspect of an object's state.
                  properties:
                    lastTransitionTime:
                      description: When the status last changed.
                      format: date-time
                      type: string
                    message:
                      description: The cause, for people.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that this describes.
                      type: integer
                    reason:
                      description: The cause, as one word.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    type:
                      description: The aspect.
                      type: string
                  required:
                  - type
                  - status
                  - reason
                  - lastTransitionTime
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              hosts:
                additionalProperties:
                  type: string
                description: 'By component: the DNS name that reaches any of its instances.'
                type: object
              observedGeneration:
                description: The generation of the spec that this describes.
                type: integer
              plan:
                description: Present while the app holds anything.
                properties:
                  assignments:
                    description: 'The served devices'' names and, by component, each
                      one''s index into instances: JSON, compressed with zlib, in
                      base64. Each EdgeDevice''s status has its own part in plain
                      text.'
                    type: string
                  format:
                    description: The version of this record's format.
                    type: integer
                  generation:
                    description: The generation of the spec that the plan is for.
                    type: integer
                  instances:
                    description: The planned pods. Those of a Fixed component are
                      in the order of its replicas.
                    items:
                      description: One planned pod.
                      properties:
                        component:
                          description: Its component.
                          type: string
                        name:
                          description: The instance's name, which it keeps when it
                            moves.
                          type: string
                        node:
                          description: Its node.
                          type: string
                      required:
                      - name
                      - component
                      - node
                      type: object
                    type: array
                  links:
                    description: The bandwidth that the app holds.
                    items:
                      description: Bandwidth held on one direction of a link.
                      properties:
                        bitsPerSecond:
                          description: The bandwidth held.
                          minimum: 0
                          type: number
                        from:
                          description: The sending site.
                          type: string
                        to:
                          description: The receiving site.
                          type: string
                      required:
                      - from
                      - to
                      - bitsPerSecond
                      type: object
                    type: array
                  memo:
                    additionalProperties:
                      type: number
                    description: Figures that the plugin keeps from one plan to the
                      next.
                    type: object
                  movedAt:
                    description: When the last move began.
                    type: string
                  plugin:
                    description: The plugin that admitted the app.
                    type: string
                  previous:
                    description: 'During a move: the layout that serves until the
                      new instances are Ready.'
                    properties:
                      assignments:
                        description: 'The served devices'' names and, by component,
                          each one''s index into instances: JSON, compressed with
                          zlib, in base64. Each EdgeDevice''s status has its own part
                          in plain text.'
                        type: string
                      instances:
                        description: The planned pods. Those of a Fixed component
                          are in the order of its replicas.
                        items:
                          description: One planned pod.
                          properties:
                            component:
                              description: Its component.
                              type: string
                            name:
                              description: The instance's name, which it keeps when
                                it moves.
                              type: string
                            node:
                              description: Its node.
                              type: string
                          required:
                          - name
                          - component
                          - node
                          type: object
                        type: array
                    type: object
                  workloads:
                    additionalProperties:
                      type: string
                    description: 'By workloadRef component: its workload, as Kind/name.'
                    type: object
                type: object
              ready:
                description: Ready instances out of those planned, such as 3/4.
                type: string
              serviceArea:
                description: A regional service's current area.
                properties:
                  radiusMeters:
                    description: The current radius.
                    type: number
                required:
                - radiusMeters
                type: object
              worstLatencyMs:
                description: The worst predicted latency over the app's SLAs.
                type: number
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: latencyslas.shorthop.dev
spec:
  group: shorthop.dev
  names:
    categories:
    - shorthop
    kind: LatencySLA
    plural: latencyslas
    shortNames:
    - sla
    singular: latencysla
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.app
      name: App
      type: string
    - jsonPath: .spec.max
      name: Max
      type: string
    - jsonPath: .status.worstLatencyMs
      name: Worst-ms
      type: number
    - jsonPath: .status.met
      name: Met
      type: boolean
    - jsonPath: .status.conditions[?(@.type=="SLAMet")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A limit on the latency along one path through an app. An app
          may have several.
        properties:
          spec:
            description: A limit on the latency along one path through an app. An
              app may have several.
            properties:
              app:
                description: The EdgeApp, in the same namespace.
                maxLength: 253
                minLength: 1
                type: string
              max:
                description: The hard limit for every device, such as 60ms.
                maxLength: 64
                pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                  s|\u03BCs|ms|s|m|h))+ *$"
                type: string
              overhead:
                description: Time spent outside the cluster, added once. Default 0ms.
                maxLength: 64
                pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                  s|\u03BCs|ms|s|m|h))+ *$"
                type: string
              path:
                description: Components, or "devices", in the order of a request.
                  Each hop follows a flow, either way.
                items:
                  maxLength: 63
                  minLength: 1
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                  type: string
                maxItems: 512
                minItems: 1
                type: array
              preferred:
                description: The latency to aim for where there is room. At most max.
                maxLength: 64
                pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                  s|\u03BCs|ms|s|m|h))+ *$"
                type: string
            required:
            - app
            - path
            - max
            type: object
          status:
            description: Whether the SLA holds.
            properties:
              conditions:
                description: The object's state.
                items:
                  description: One aspect of an object's state.
                  properties:
                    lastTransitionTime:
                      description: When the status last changed.
                      format: date-time
                      type: string
                    message:
                      description: The cause, for people.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that this describes.
                      type: integer
                    reason:
                      description: The cause, as one word.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    type:
                      description: The aspect.
                      type: string
                  required:
                  - type
                  - status
                  - reason
                  - lastTransitionTime
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              met:
                description: Whether every device is within max.
                type: boolean
              observedGeneration:
                description: The generation of the spec that this describes.
                type: integer
              worstDevice:
                description: That device.
                type: string
              worstLatencyMs:
                description: The predicted latency of the worst-off device. Absent
                  if it is unknown.
                type: number
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: edgequeries.shorthop.dev
spec:
  group: shorthop.dev
  names:
    categories:
    - shorthop
    kind: EdgeQuery
    plural: edgequeries
    shortNames:
    - equery
    singular: edgequery
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.app
      name: App
      type: string
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.reason
      name: Reason
      type: string
    - jsonPath: .status.predictedDelayMs
      name: Predicted-ms
      type: number
    - jsonPath: .status.delayMs
      name: Delay-ms
      type: number
    - jsonPath: .status.qoe
      name: QoE
      type: number
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: One request to a regional service.
        properties:
          spec:
            description: One request to a regional service.
            properties:
              app:
                description: The EdgeApp that answers, in the same namespace.
                maxLength: 253
                minLength: 1
                type: string
              areaOfInterest:
                description: 'Instead of dataSize: the samples to collect, from which
                  the size follows.'
                properties:
                  center:
                    description: The middle of the circle, which must lie wholly within
                      the service's radius.
                    properties:
                      latitude:
                        description: Degrees north.
                        maximum: 90
                        minimum: -90
                        type: number
                      longitude:
                        description: Degrees east.
                        maximum: 180
                        minimum: -180
                        type: number
                    required:
                    - latitude
                    - longitude
                    type: object
                  radius:
                    description: Its radius, such as 100m.
                    maxLength: 64
                    pattern: ^ *((?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)) *(m|km) *$
                    type: string
                  spatialResolution:
                    description: Measuring points per square metre.
                    exclusiveMinimum: true
                    minimum: 0
                    type: number
                  temporalResolution:
                    description: Samples per second at each point.
                    exclusiveMinimum: true
                    minimum: 0
                    type: number
                  window:
                    description: The span of time that the samples cover. Default
                      1s.
                    maxLength: 64
                    pattern: "^(?: *(?:[0-9]+(?:\\.[0-9]*)?|\\.[0-9]+) *(?:ns|us|\xB5\
                      s|\u03BCs|ms|s|m|h))+ *$"
                    type: string
                required:
                - center
                - radius
                - spatialResolution
                - temporalResolution
                type: object
              dataSize:
                description: Bytes to collect, such as 12M.
                maxLength: 64
                minimum: 0
                pattern: ^ *(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) *(?:([kKMGT]?|[KMGT]i)B|[KMGTPE]i|[eE]\+?[0-9]{1,2}|[kMGTPE]?)
                  *$
                x-kubernetes-int-or-string: true
              device:
                description: The EdgeDevice that gets the answer.
                maxLength: 253
                minLength: 1
                type: string
            required:
            - app
            type: object
            x-kubernetes-validations:
            - message: give exactly one of dataSize and areaOfInterest
              rule: has(self.dataSize) != has(self.areaOfInterest)
            - message: a query cannot be changed; create another
              rule: self == oldSelf
          status:
            description: How the query is doing. Its plan is recorded here before
              it is acted on.
            properties:
              arrivedAt:
                description: When the query was made, to the millisecond.
                type: string
              conditions:
                description: The object's state.
                items:
                  description: One aspect of an object's state.
                  properties:
                    lastTransitionTime:
                      description: When the status last changed.
                      format: date-time
                      type: string
                    message:
                      description: The cause, for people.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that this describes.
                      type: integer
                    reason:
                      description: The cause, as one word.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    type:
                      description: The aspect.
                      type: string
                  required:
                  - type
                  - status
                  - reason
                  - lastTransitionTime
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              delayMs:
                description: The actual delay, from arrival to the answer.
                type: number
              finishedAt:
                description: When it succeeded, failed or was rejected. Its time to
                  live starts then.
                type: string
              message:
                description: The cause, for people.
                type: string
              observedGeneration:
                description: The generation of the spec that this describes.
                type: integer
              phase:
                description: Pending, Running, Succeeded, Failed or Rejected.
                enum:
                - Pending
                - Running
                - Succeeded
                - Failed
                - Rejected
                type: string
              predictedDelayMs:
                description: The delay that the plan gives.
                type: number
              predictedQoe:
                description: The quality of experience at that delay, from 0 to 1.
                type: number
              qoe:
                description: The quality of experience at the actual delay.
                type: number
              radiusMeters:
                description: The radius of the service area that its tasks need.
                type: number
              reason:
                description: The cause of the phase, as one word.
                type: string
              tasks:
                description: Stage by stage, then by shard.
                items:
                  description: One shard of one stage.
                  properties:
                    component:
                      description: The stage.
                      type: string
                    failedOn:
                      description: The nodes of its earlier attempts.
                      items:
                        type: string
                      type: array
                    job:
                      description: Its Job, once it has one.
                      type: string
                    node:
                      description: The node that it has reserved, runs on or ran on.
                      type: string
                    phase:
                      description: Pending until its inputs are done; then Running,
                        and Succeeded or Failed.
                      enum:
                      - Pending
                      - Running
                      - Succeeded
                      - Failed
                      - Rejected
                      type: string
                    shard:
                      description: Counted from 0.
                      type: integer
                    startedAt:
                      description: When that Job was made.
                      type: string
                  required:
                  - component
                  - shard
                  - node
                  type: object
                type: array
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
