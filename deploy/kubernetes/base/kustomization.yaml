# One daemon. Each site gets an overlay, which puts it in a namespace of its own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - lease-access.yaml
  - statefulset.yaml
  - service.yaml
  - network-policy.yaml
labels:
  - pairs: {app.kubernetes.io/name: standpipe}
    includeSelectors: true
