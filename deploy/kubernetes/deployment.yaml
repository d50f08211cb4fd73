apiVersion: apps/v1
kind: Deployment
metadata:
  name: admitd
  labels:
    app.kubernetes.io/name: admitd
spec:
  replicas: 3
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: admitd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: admitd
    spec:
      automountServiceAccountToken: false
      # Else the service admitd would add ADMITD_* variables of its own.
      enableServiceLinks: false
      # Longer than the pause before stopping and the daemon's drain together.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: admitd
      containers:
        - name: admitd
          image: admitd
          env:
            - name: ADMITD_STORE
              valueFrom:
                secretKeyRef: { name: admitd-store, key: url }
            - { name: ADMITD_HEALTH_LISTEN, value: "0.0.0.0:50052" }
            - { name: ADMITD_TLS_CERT, value: /etc/admitd/tls/tls.crt }
            - { name: ADMITD_TLS_KEY, value: /etc/admitd/tls/tls.key }
            - { name: ADMITD_TLS_CLIENT_CA, value: /etc/admitd/tls/ca.crt }
            # Names in client certificates, separated by spaces. ADMITD_MANAGER and
            # ADMITD_READER work the same way.
            - { name: ADMITD_OPERATOR, value: operator }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: health, containerPort: 50052 }
            - { name: metrics, containerPort: 9464 }
          # Probes cannot speak TLS, so they have a port of their own. A replica that has lost
          # the database is not ready, but it is alive: a restart would not help it.
          startupProbe:
            grpc: { port: 50052, service: liveness }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          livenessProbe:
            grpc: { port: 50052, service: liveness }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            grpc: { port: 50052, service: admitd.v1.AdmissionService }
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 2
          lifecycle:
            # Lets the service stop sending connections before the daemon stops taking them.
            preStop:
              sleep: { seconds: 5 }
          resources:
            requests: { cpu: "2", memory: 2Gi }
            limits: { memory: 6Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            # Without subPath, so that renewed certificates arrive.
            - { name: tls, mountPath: /etc/admitd/tls, readOnly: true }
      volumes:
        - name: tls
          secret:
            secretName: admitd-tls
            defaultMode: 288 # 0440
