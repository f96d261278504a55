# Nodes and routers. An overlay adds ../etcd, or points the ConfigMap at an etcd of its own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - config.yaml
  - node.yaml
  - router.yaml
  - network.yaml
