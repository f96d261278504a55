# For 100 GB and more. It needs six machines, since no two nodes share one.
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
      - {op: replace, path: /spec/replicas, value: 6}
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value: {requests: {cpu: "4", memory: 16Gi}, limits: {memory: 16Gi}}
      - {op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage, value: 200Gi}
      - op: replace
        path: /spec/template/spec/affinity/podAntiAffinity
        value:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: jxbw, app.kubernetes.io/component: node}
  - target: {kind: StatefulSet, name: jxbw-etcd}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value: {requests: {cpu: 500m, memory: 2Gi}, limits: {memory: 2Gi}}
      - op: replace
        path: /spec/template/spec/affinity/podAntiAffinity
        value:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: jxbw, app.kubernetes.io/component: etcd}
  - target: {kind: Deployment, name: jxbw-router}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value: {requests: {cpu: "2", memory: 1Gi}, limits: {memory: 2Gi}}
  - target: {kind: HorizontalPodAutoscaler, name: jxbw-router}
    patch: |
      - {op: replace, path: /spec/minReplicas, value: 3}
      - {op: replace, path: /spec/maxReplicas, value: 12}
