apiVersion: v1
kind: ServiceAccount
metadata:
  name: fleetlife-nightly
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: fleetlife-nightly
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: fleetlife-submit}
subjects:
  - {kind: ServiceAccount, name: fleetlife-nightly}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: fleetlife-nightly
spec:
  schedule: "30 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2  # A second try goes on where the first stopped.
      activeDeadlineSeconds: 79200  # All tries end before the next night's run.
      # A bad job (2) or an alarm (3) would only recur, so the Job fails at once. Page on that.
      podFailurePolicy:
        rules:
          - action: FailJob
            onExitCodes: {containerName: submit, operator: In, values: [2, 3]}
      template:
        spec:
          serviceAccountName: fleetlife-nightly
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: submit
              image: &image fleetlife:0.2.0  # Your image.
              args: [fleetlife, submit, "s3://wind-data/north-bank/job.yaml", --image, *image,
                --fail-on, alarm, --deadline-s, "21600", --owner-pod, $(POD_NAME), --delete]
              env:
                - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
              resources:
                requests: {cpu: 100m, memory: 512Mi}
                limits: {memory: 512Mi}
              volumeMounts: [{name: scratch, mountPath: /tmp}]
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
          volumes: [{name: scratch, emptyDir: {}}]
