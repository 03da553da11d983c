# Whoever reaches a scheduler can run code on its workers, so only fleetlife's pods and the
# operator may. The operator copies a job's labels to its pods.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: fleetlife
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: fleetlife}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: fleetlife}
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
          podSelector:
            matchLabels: {app.kubernetes.io/name: dask-kubernetes-operator}
      ports: [{port: 8786}, {port: 8787}]
