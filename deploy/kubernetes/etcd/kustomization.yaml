# Three members of etcd, with mutual TLS among them and towards their clients.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - etcd.yaml
