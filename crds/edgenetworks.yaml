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
