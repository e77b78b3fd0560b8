apiVersion: v1
kind: ServiceAccount
metadata:
  name: shorthop
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shorthop.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: shorthop
  labels: {{- include "shorthop.labels" . | nindent 4 }}
rules:
  # What a pod's fit depends on.
  - apiGroups: [""]
    resources: [nodes, namespaces, limitranges, persistentvolumes]
    verbs: [list, watch]
  - apiGroups: [storage.k8s.io]
    resources: [storageclasses]
    verbs: [list, watch]
  - apiGroups: [node.k8s.io]
    resources: [runtimeclasses]
    verbs: [list, watch]
  - apiGroups: [apps]
    resources: [statefulsets]
    verbs: [list, watch]
  # Binding and moving the pods of workloadRef components.
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch, delete]
  - apiGroups: [""]
    resources: [pods/binding, pods/eviction]
    verbs: [create]
  - apiGroups: [""]
    resources: [pods/status]
    verbs: [patch]
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    verbs: [list, watch, patch]
  # What the operator makes from templates.
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [services]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
  # Shorthop's own kinds.
  - apiGroups: [shorthop.dev]
    resources: [edgenetworks, edgedevices, edgeapps, latencyslas, edgequeries]
    verbs: [get, list, watch]
  - apiGroups: [shorthop.dev]
    resources:
      - edgenetworks/status
      - edgedevices/status
      - edgeapps/status
      - latencyslas/status
      - edgequeries/status
    verbs: [patch]
  - apiGroups: [shorthop.dev]
    resources: [edgequeries]
    verbs: [delete]
  {{- if .Values.probe.enabled }}
  # Measurements are shown on the EdgeNetwork, which is made if there is none.
  - apiGroups: [shorthop.dev]
    resources: [edgenetworks]
    verbs: [create]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: shorthop
  labels: {{- include "shorthop.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: shorthop}
subjects:
  - {kind: ServiceAccount, name: shorthop, namespace: {{ quote .Release.Namespace }}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: shorthop
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shorthop.labels" . | nindent 4 }}
rules:
  # RBAC cannot confine `create` to a name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [shorthop]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: shorthop
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shorthop.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: shorthop}
subjects:
  - {kind: ServiceAccount, name: shorthop, namespace: {{ quote .Release.Namespace }}}
