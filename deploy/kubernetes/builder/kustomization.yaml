# One bulk load. It stands apart because applying it starts it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: jxbw
resources:
  - job.yaml
images:
  - {name: jxbw, newName: jxbw, newTag: 0.1.0}
