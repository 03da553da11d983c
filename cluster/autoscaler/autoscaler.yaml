apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: fleetlife
spec:
  cluster: fleetlife
  minimum: 0  # Give runs a --wait-s that is long enough for a node to start.
  maximum: 50
