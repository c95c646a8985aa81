apiVersion: v1
kind: ConfigMap
metadata:
  name: sketchd
data:
  # config/sketchd.toml describes every key. Token files come from the Secret sketchd-tokens.
  sketchd.toml: |
    log_format = "json"

    [[tokens]]
    token_file = "writer.token"
    access = "write"
---
apiVersion: v1
kind: Service
metadata:
  name: sketchd
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: sketchd
  ports:
    - name: http
      port: 7420
      targetPort: http
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sketchd
spec:
  serviceName: sketchd
  # Replicas share nothing, so a second one would hold different datasets behind the same name.
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: sketchd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: sketchd
    spec:
      automountServiceAccountToken: false
      # Service links would set SKETCHD_* variables, which is where the server looks for its settings.
      enableServiceLinks: false
      # Time to drain requests and then write checkpoints.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: sketchd
          # Build deploy/Dockerfile, push it to your registry, and name it here.
          image: registry.example.com/sketchd:0.1.0
          args:
            - serve
            - --config
            - /etc/sketchd/sketchd.toml
            - --listen
            - 0.0.0.0:7420
            - --data-dir
            - /var/lib/sketchd/data
          ports:
            - name: http
              containerPort: 7420
          # Recovery after a crash may take minutes, and must not be taken for a hang.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          # The default budget is 4 GiB, which one large post may go beyond.
          resources:
            requests: { cpu: "1", memory: 4Gi }
            limits: { memory: 6Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: data, mountPath: /var/lib/sketchd }
            - { name: config, mountPath: /etc/sketchd, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: config
          projected:
            defaultMode: 288 # 0440
            sources:
              - configMap: { name: sketchd }
              - secret: { name: sketchd-tokens }
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
