apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: standpipe
spec:
  template:
    spec:
      containers:
        - name: standpipe
          env:
            - {name: STANDPIPE_INFLUX__URL, value: "https://influx.example:8086"}
            - {name: STANDPIPE_INFLUX__ORG, value: water}
            - {name: STANDPIPE_INFLUX__BUCKET, value: standpipe}
            - {name: STANDPIPE_INFLUX__TOKEN_FILE, value: /run/standpipe/influx-token}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 3Gi}
          volumeMounts:
            - {mountPath: /etc/standpipe, $patch: delete}
      volumes:
        - {name: site, $patch: delete}
