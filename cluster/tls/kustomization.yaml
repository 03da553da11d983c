# The standing cluster with TLS between client, scheduler and workers. It needs a Secret named
# fleetlife-tls with ca.crt, tls.crt and tls.key. Change the namespace in both places below.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: fleetlife
resources: [../standing]
patches:
  - target: {kind: DaskCluster}
    patch: |-
      - {op: add, path: /spec/scheduler/spec/volumes/-, value: {name: tls, secret: {secretName: fleetlife-tls}}}
      - {op: add, path: /spec/worker/spec/volumes/-, value: {name: tls, secret: {secretName: fleetlife-tls}}}
      - {op: add, path: /spec/scheduler/spec/containers/0/volumeMounts/-, value: {name: tls, mountPath: /tls}}
      - {op: add, path: /spec/worker/spec/containers/0/volumeMounts/-, value: {name: tls, mountPath: /tls}}
      - op: replace
        path: /spec/scheduler/spec/containers/0/args
        value: [dask, scheduler, --protocol, tls,
                --tls-ca-file, /tls/ca.crt, --tls-cert, /tls/tls.crt, --tls-key, /tls/tls.key]
      - op: replace
        path: /spec/worker/spec/containers/0/args
        value: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --no-nanny,
                --memory-limit, 2GiB,
                --tls-ca-file, /tls/ca.crt, --tls-cert, /tls/tls.crt, --tls-key, /tls/tls.key]
      - op: add
        path: /spec/worker/spec/containers/0/env/-
        value:
          name: DASK_SCHEDULER_ADDRESS
          value: tls://fleetlife-scheduler.fleetlife.svc.cluster.local:8786
