# A scheduler, and workers that KEDA scales by the length of the queues. Push the image of infra/Dockerfile to your
# registry, name it below, and make what these refer to:
#
#   kubectl create configmap seisq-jobs --from-file=job.yaml
#   kubectl create secret generic seisq --from-literal=REDIS_PASSWORD=... --from-literal=SEISQ_REDIS_URL=redis://:...@seisq-redis:6379 \
#     --from-literal=REDIS_ADDRESS=seisq-redis.NAMESPACE.svc:6379 \
#     --from-literal=AWS_ACCESS_KEY_ID=... --from-literal=AWS_SECRET_ACCESS_KEY=... --from-literal=AWS_REGION=...
#
# KEDA runs in a namespace of its own, so REDIS_ADDRESS must name the one that you apply this file in.
apiVersion: apps/v1
kind: Deployment
metadata: { name: seisq-redis }
spec:
  selector: { matchLabels: { app: seisq-redis } }
  template:
    metadata: { labels: { app: seisq-redis } }
    spec:
      containers:
        - name: redis
          image: valkey/valkey:9
          # It needs no disk: a run hands in again whatever Redis forgets.
          args: [--requirepass, $(REDIS_PASSWORD), --save, "", --maxmemory-policy, noeviction]
          envFrom: [{ secretRef: { name: seisq } }]
          resources: { requests: { cpu: 500m, memory: 512Mi } }
---
apiVersion: v1
kind: Service
metadata: { name: seisq-redis }
spec:
  selector: { app: seisq-redis }
  ports: [{ port: 6379 }]
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: seisq-scheduler }
spec:
  selector: { matchLabels: { app: seisq-scheduler } }
  template:
    metadata: { labels: { app: seisq-scheduler } }
    spec:
      securityContext: { runAsNonRoot: true }
      containers:
        - name: scheduler
          image: seisq
          args: [scheduler, /jobs/job.yaml]
          envFrom: [{ secretRef: { name: seisq } }]
          volumeMounts: [{ name: jobs, mountPath: /jobs, readOnly: true }]
          resources: { requests: { cpu: "1", memory: 2Gi } }
      volumes: [{ name: jobs, configMap: { name: seisq-jobs } }]
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: seisq-worker }
spec:
  selector: { matchLabels: { app: seisq-worker } }
  template:
    metadata:
      labels: { app: seisq-worker }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      securityContext: { runAsNonRoot: true }
      terminationGracePeriodSeconds: 120
      containers:
        - name: worker
          image: seisq
          args: [worker, --metrics-port, "9464", --metrics-host, 0.0.0.0]
          envFrom: [{ secretRef: { name: seisq } }]
          resources: { limits: { cpu: "4", memory: 2Gi } }
          readinessProbe: { httpGet: { path: /health, port: 9464 } }
          livenessProbe: { httpGet: { path: /metrics, port: 9464 }, periodSeconds: 30, timeoutSeconds: 10 }
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: seisq-worker }
spec:
  scaleTargetRef: { name: seisq-worker }
  minReplicaCount: 1
  maxReplicaCount: 100
  # A busy run keeps about 7 tasks waiting for each worker of 4 threads. So with 3 as the target the workers double for
  # as long as there is work. For staged runs, add the queues merge, filter and write.
  triggers:
    - type: redis
      metadata:
        { addressFromEnv: REDIS_ADDRESS, passwordFromEnv: REDIS_PASSWORD, listName: "bull:read:wait", listLength: "3" }
    - type: redis
      metadata:
        {
          addressFromEnv: REDIS_ADDRESS,
          passwordFromEnv: REDIS_PASSWORD,
          listName: "bull:download:wait",
          listLength: "16",
        }
