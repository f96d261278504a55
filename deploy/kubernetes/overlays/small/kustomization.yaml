# For a few gigabytes, and for trying it out: it fits on one machine.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: jxbw
resources:
  - ../../base
  - ../../etcd
images:
  - {name: jxbw, newName: jxbw, newTag: 0.1.0}
patches:
  - target: {kind: StatefulSet, name: jxbw-node}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value: {requests: {cpu: 250m, memory: 1Gi}, limits: {memory: 1Gi}}
      - {op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage, value: 10Gi}
  - target: {kind: Deployment, name: jxbw-router}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests, value: {cpu: 250m, memory: 256Mi}}
  - target: {kind: HorizontalPodAutoscaler, name: jxbw-router}
    patch: |
      - {op: replace, path: /spec/minReplicas, value: 1}
      - {op: replace, path: /spec/maxReplicas, value: 3}
