# A cluster that stays up, for `fleetlife run --scheduler` and notebooks.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, daskcluster.yaml]
images:
  - {name: fleetlife, newName: fleetlife, newTag: 0.2.0}  # Your image.
