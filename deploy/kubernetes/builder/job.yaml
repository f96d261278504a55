# Appends the files under records/ on the claim jxbw-input to the index `records`, straight to the nodes.
apiVersion: batch/v1
kind: Job
metadata:
  name: jxbw-builder
spec:
  backoffLimit: 3
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      labels: {app.kubernetes.io/name: jxbw, app.kubernetes.io/component: builder}
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: builder
          image: jxbw:0.1.0
          # With the Job's ID, a retry after a lost reply does not append a second time.
          args: [build, /input, --index=records, --append, --request-id=$(JOB_ID)]
          envFrom:
            - configMapRef: {name: jxbw}
          env:
            - name: JOB_ID
              valueFrom: {fieldRef: {fieldPath: "metadata.labels['batch.kubernetes.io/controller-uid']"}}
            - {name: JXBW_NODE_TLS_CA, value: /etc/jxbw/internal/ca.crt}
            - {name: JXBW_NODE_TLS_CERT, value: /etc/jxbw/internal/tls.crt}
            - {name: JXBW_NODE_TLS_KEY, value: /etc/jxbw/internal/tls.key}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: input, mountPath: /input, subPath: records, readOnly: true}
            - {name: internal-tls, mountPath: /etc/jxbw/internal, readOnly: true}
      volumes:
        - name: input
          persistentVolumeClaim: {claimName: jxbw-input, readOnly: true}
        - name: internal-tls
          secret: {secretName: jxbw-internal-tls}
