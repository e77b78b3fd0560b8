# Generated from operator/shorthop/api by `make crds`. Do not edit.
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
