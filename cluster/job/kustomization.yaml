# One run, as `fleetlife submit` makes it. Edit the job's URL; use a new name for each run.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, daskjob.yaml]
images:
  - {name: fleetlife, newName: fleetlife, newTag: 0.2.0}  # Your image.
