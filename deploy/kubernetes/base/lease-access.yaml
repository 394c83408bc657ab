apiVersion: v1
kind: ServiceAccount
metadata:
  name: standpipe
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: standpipe
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [standpipe]
    verbs: [get, update]
  # Kubernetes cannot limit creation to a name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: standpipe
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: standpipe}
subjects:
  - {kind: ServiceAccount, name: standpipe}
