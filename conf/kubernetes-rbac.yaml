# The rights that Spindle needs, all within one namespace:
#
#   kubectl apply -n NAMESPACE -f kubernetes-rbac.yaml
#
# A cluster-mode driver uses them with spark.kubernetes.authenticate.driver.serviceAccountName=spindle.
# Whoever submits needs the same Role: add that user or group to the subjects below.
# Anyone who may create pods can mount every Secret of the namespace, so give Spindle a namespace of its own.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: spindle
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: spindle
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [create, list, watch, delete, deletecollection]
  # They carry the application's secret and its code. Spindle never reads one back.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create, delete]
  # For `spindle submit` in cluster mode, `spindle logs` and `spindle doctor`. A driver does without.
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
  # Optional. Only events say why a pod's volume cannot be mounted.
  - apiGroups: [""]
    resources: [events]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: spindle
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: spindle
subjects:
  - kind: ServiceAccount
    name: spindle
