apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: standpipe
spec:
  # One daemon owns one journal. Never scale this.
  replicas: 1
  serviceName: standpipe
  # Otherwise a pod that is not ready, as with a wrong broker, would block the update that mends it.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: standpipe}
  template:
    metadata:
      labels: {app.kubernetes.io/name: standpipe}
    spec:
      serviceAccountName: standpipe
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      nodeSelector: {kubernetes.io/arch: amd64}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: standpipe
          image: standpipe
          env:
            - {name: STANDPIPE_LEASE__NAME, value: standpipe}
            - {name: STANDPIPE_MQTT__PASSWORD_FILE, value: /run/standpipe/mqtt-password}
            - {name: STANDPIPE_HTTP__USERS__DUTY__ROLE, value: operator}
            - {name: STANDPIPE_HTTP__USERS__DUTY__TOKEN_FILE, value: /run/standpipe/duty-token}
            - {name: STANDPIPE_HTTP__USERS__PROMETHEUS__TOKEN_FILE, value: /run/standpipe/prometheus-token}
          ports:
            - {name: http, containerPort: 8080}
          # A first start compiles the solvers.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          # A low CPU limit would throttle a fire plan whenever a pump plan is under way.
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "4", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: site, mountPath: /etc/standpipe, readOnly: true}
            - {name: secrets, mountPath: /run/standpipe, readOnly: true}
            - {name: state, mountPath: /var/lib/standpipe}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: site
          configMap: {name: standpipe-site}
        - name: secrets
          secret: {secretName: standpipe, defaultMode: 0440}
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
