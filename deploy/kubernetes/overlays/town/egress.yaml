apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: standpipe-egress
spec:
  podSelector: {}
  policyTypes: [Egress]
  egress:
    # The broker.
    - to: [{ipBlock: {cidr: 192.0.2.10/32}}]
      ports: [{protocol: TCP, port: 8883}]
    # The API server, for the lease: kubectl get endpointslice kubernetes --namespace default
    - to: [{ipBlock: {cidr: 192.0.2.1/32}}]
      ports: [{protocol: TCP, port: 6443}]
