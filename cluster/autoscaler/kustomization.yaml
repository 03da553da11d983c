# The standing cluster, growing and shrinking with its work.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../standing, autoscaler.yaml]
