# A site too large for a ConfigMap, which keeps history. Its files are in an image of its own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: standpipe-city
resources: [../../base, egress.yaml]
labels:
  # Prometheus makes the `site` label from this.
  - pairs: {app.kubernetes.io/instance: city}
    includeTemplates: true
images:
  - {name: standpipe, newName: registry.example/standpipe-city, newTag: 0.1.0-1}
patches:
  - path: statefulset.yaml
