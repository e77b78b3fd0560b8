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
          status:
            description: How the query is doing.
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
              observedGeneration:
                description: The generation of the spec that this describes.
                type: integer
              phase:
                description: Pending, Running, Succeeded, Failed or Rejected.
                type: string
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
