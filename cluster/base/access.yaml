# The runner, scheduler and workers need nothing from the Kubernetes API.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: fleetlife
automountServiceAccountToken: false
---
# All that `fleetlife submit` needs. Bind it to people too.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: fleetlife-submit
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskjobs]
    verbs: [create, get, list, delete]
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters]
    verbs: [patch]
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
