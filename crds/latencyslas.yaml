# Generated from operator/shorthop/api by `make crds`. Do not edit.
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
