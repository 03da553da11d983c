apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: fleetlife-north-bank
  labels: {app.kubernetes.io/name: fleetlife}
spec:
  job:
    spec:
      serviceAccountName: fleetlife
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
      - name: runner
        image: fleetlife:0.2.0
        args: [fleetlife, run, 's3://wind-data/north-bank/job.yaml', --expect-workers, '4', --wait-s,
          '900']
        env:
        - {name: MALLOC_TRIM_THRESHOLD_, value: '268435456'}
        - {name: MALLOC_MMAP_THRESHOLD_, value: '33554432'}
        envFrom:
        - secretRef: {name: fleetlife-storage, optional: true}
        resources:
          requests: {cpu: '1', memory: 4Gi}
          limits: {memory: 4Gi}
        volumeMounts:
        - {name: scratch, mountPath: /tmp}
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop: [ALL]
      volumes:
      - name: scratch
        emptyDir: {}
      restartPolicy: Never
      activeDeadlineSeconds: 86400
  cluster:
    spec:
      scheduler:
        spec:
          serviceAccountName: fleetlife
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
          - name: scheduler
            image: fleetlife:0.2.0
            args: [dask, scheduler]
            env:
            - {name: MALLOC_TRIM_THRESHOLD_, value: '268435456'}
            - {name: MALLOC_MMAP_THRESHOLD_, value: '33554432'}
            resources:
              requests: {cpu: '1', memory: 2Gi}
              limits: {memory: 2Gi}
            volumeMounts:
            - {name: scratch, mountPath: /tmp}
            securityContext:
              allowPrivilegeEscalation: false
              readOnlyRootFilesystem: true
              capabilities:
                drop: [ALL]
            ports:
            - {name: tcp-comm, containerPort: 8786}
            - {name: http-dashboard, containerPort: 8787}
            readinessProbe:
              httpGet: {port: http-dashboard, path: /health}
              periodSeconds: 5
          volumes:
          - name: scratch
            emptyDir: {}
        service:
          type: ClusterIP
          selector: {dask.org/cluster-name: fleetlife-north-bank, dask.org/component: scheduler}
          ports:
          - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
          - {name: http-dashboard, port: 8787, targetPort: http-dashboard}
      worker:
        replicas: 4
        spec:
          serviceAccountName: fleetlife
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
          - name: worker
            image: fleetlife:0.2.0
            args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, '1', --no-nanny,
              --memory-limit, 2GiB]
            env:
            - {name: MALLOC_TRIM_THRESHOLD_, value: '268435456'}
            - {name: MALLOC_MMAP_THRESHOLD_, value: '33554432'}
            envFrom:
            - secretRef: {name: fleetlife-storage, optional: true}
            resources:
              requests: {cpu: '1', memory: 2Gi}
              limits: {memory: 2Gi}
            volumeMounts:
            - {name: scratch, mountPath: /tmp}
            securityContext:
              allowPrivilegeEscalation: false
              readOnlyRootFilesystem: true
              capabilities:
                drop: [ALL]
          volumes:
          - name: scratch
            emptyDir: {}
