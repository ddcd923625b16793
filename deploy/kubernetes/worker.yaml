# Needs a Redis, and its address in a secret:
#   kubectl create secret generic fleetrel --from-literal=FLEETREL_BROKER=rediss://:PASSWORD@HOST:6379/0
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
      securityContext: { runAsNonRoot: true, runAsUser: 10001 }
      containers:
        - name: worker
          image: fleetrel:0.1.0
          args: [worker, --concurrency, "2", --log-format, json]
          envFrom:
            - secretRef: { name: fleetrel }
          resources:
            requests: { cpu: "2", memory: 1Gi }
            limits: { memory: 4Gi }
          livenessProbe:
            exec:
              command: [fleetrel, health, --local]
            initialDelaySeconds: 30
            periodSeconds: 30
            timeoutSeconds: 15
            failureThreshold: 4
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: {} }
