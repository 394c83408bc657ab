apiVersion: v1
kind: Namespace
metadata:
  name: standpipe
  labels:
    pod-security.kubernetes.io/enforce: restricted
