# Generated from operator/shorthop/api by `make crds`. Do not edit.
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
