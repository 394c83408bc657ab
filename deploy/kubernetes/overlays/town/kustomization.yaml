# A site whose files fit a ConfigMap (1 MiB). A change to any of them restarts the daemon.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: standpipe-town
resources: [../../base, egress.yaml]
labels:
  # Prometheus makes the `site` label from this.
  - pairs: {app.kubernetes.io/instance: town}
    includeTemplates: true
images:
  - {name: standpipe, newName: registry.example/standpipe, newTag: 0.1.0}
configMapGenerator:
  - name: standpipe-site
    files: [site/site.toml, site/town.inp, site/tags.csv]
