# Two replicas with a GPU each, on a PostgreSQL of yours. docs/deployment.md creates the secret that they read.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: payoffd
spec:
  replicas: 2
  strategy:
    # An old pod goes first, since there may be no spare GPU for a new one.
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: payoffd}
  template:
    metadata:
      labels: {app.kubernetes.io/name: payoffd}
    spec:
      automountServiceAccountToken: false
      # The service's variables would start with PAYOFFD_, as the settings do.
      enableServiceLinks: false
      # Longer than the drain and a request's deadline together.
      terminationGracePeriodSeconds: 630
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      tolerations:
        - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: payoffd}
      containers:
        - name: payoffd
          image: payoffd:0.1.0-cuda
          ports:
            - {name: http, containerPort: 8080}
          env:
            - name: PAYOFFD_DATABASE
              valueFrom:
                secretKeyRef: {name: payoffd, key: database}
            - name: PAYOFFD_WRITE_KEYS
              valueFrom:
                secretKeyRef: {name: payoffd, key: write-keys}
            - name: PAYOFFD_READ_KEYS
              valueFrom:
                secretKeyRef: {name: payoffd, key: read-keys, optional: true}
            # Time for every node to stop sending requests to a pod that is going.
            - {name: PAYOFFD_DRAIN_SECONDS, value: "10"}
          resources:
            requests: {cpu: "2", memory: 4Gi, nvidia.com/gpu: "1"}
            limits: {memory: 4Gi, nvidia.com/gpu: "1"}
          # The first start on a new kind of GPU compiles every stored instrument.
          startupProbe:
            httpGet: {path: /ready, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /ready, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 2
          # Not /health: a process whose GPU context is ruined is alive, but only a restart makes it ready again.
          # Five minutes let the database restart or fail over without a restart of the pods.
          livenessProbe:
            httpGet: {path: /ready, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 30
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: database-root, mountPath: /etc/payoffd, readOnly: true}
      volumes:
        - name: database-root
          secret:
            secretName: payoffd
            items:
              - {key: root.crt, path: root.crt}
---
apiVersion: v1
kind: Service
metadata:
  name: payoffd
spec:
  selector: {app.kubernetes.io/name: payoffd}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: payoffd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: payoffd}
