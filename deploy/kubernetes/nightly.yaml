# The claim fleetrel-jobs is yours to provide: it holds nightly.toml and the records, and workers mount it too.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: fleetrel-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 50Gi }
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: fleetrel-nightly
spec:
  schedule: 0 3 * * *
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      activeDeadlineSeconds: 14400
      # After exit 1 the same command resumes. Bad input (2), an alert (3) and a held night (4) would only come again.
      backoffLimit: 3
      podFailurePolicy:
        rules:
          - action: FailJob
            onExitCodes: { operator: In, values: [2, 3, 4] }
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
          containers:
            - name: scheduler
              image: fleetrel:0.1.0
              args: [run, /jobs/nightly.toml, --store, /results, --keep, "400", --report, --guard, --fail-on-alert, --log-format, json]
              env:
                - { name: FLEETREL_EXCHANGE, value: /exchange }
              envFrom:
                - secretRef: { name: fleetrel }
              resources:
                requests: { cpu: "1", memory: 2Gi }
              securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
              volumeMounts:
                - { name: jobs, mountPath: /jobs, readOnly: true }
                - { name: exchange, mountPath: /exchange }
                - { name: results, mountPath: /results }
                - { name: tmp, mountPath: /tmp }
          volumes:
            - { name: jobs, persistentVolumeClaim: { claimName: fleetrel-jobs } }
            - { name: exchange, persistentVolumeClaim: { claimName: fleetrel-exchange } }
            - { name: results, persistentVolumeClaim: { claimName: fleetrel-results } }
            - { name: tmp, emptyDir: {} }
