apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: fleetlife
spec:
  cluster: fleetlife
  minimum: 1  # A run needs a worker before it sends any task.
  maximum: 50
