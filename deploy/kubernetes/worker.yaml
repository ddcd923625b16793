# Needs a Redis, and its address in a secret:
#   kubectl create secret generic fleetrel --from-literal=FLEETREL_BROKER=rediss://:PASSWORD@HOST:6379/0
# The exchange is a volume that all pods mount. A bucket does as well: give s3://BUCKET/FOLDER in its place, here and in
# nightly.yaml, and add the AWS_* variables to the secret.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: fleetrel-exchange
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 50Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetrel-worker
spec:
  replicas: 2
  selector:
    matchLabels: { app: fleetrel-worker }
  template:
    metadata:
      labels: { app: fleetrel-worker }
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: worker
          image: fleetrel:0.1.0
          args: [worker, --concurrency, "2", --allow, /jobs, --log-format, json]
          env:
            - { name: FLEETREL_EXCHANGE, value: /exchange }
          envFrom:
            - secretRef: { name: fleetrel }
          resources:
            requests: { cpu: "2", memory: 1Gi }
            limits: { memory: 4Gi }
          livenessProbe:
            exec:
              command: [fleetrel, health, --local, --liveness]
            initialDelaySeconds: 30
            periodSeconds: 30
            timeoutSeconds: 15
            failureThreshold: 4
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
          volumeMounts:
            - { name: jobs, mountPath: /jobs, readOnly: true }
            - { name: exchange, mountPath: /exchange }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: jobs, persistentVolumeClaim: { claimName: fleetrel-jobs, readOnly: true } }
        - { name: exchange, persistentVolumeClaim: { claimName: fleetrel-exchange } }
        - { name: tmp, emptyDir: {} }
