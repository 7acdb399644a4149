# A whole cluster on one machine: docker compose up --scale worker=3
# It runs jobs/job.yaml, in which the source is /data and the output s3://seisq/archive. See docs/cluster.md.
name: seisq

x-seisq: &seisq
  image: seisq
  restart: unless-stopped
  init: true
  environment:
    SEISQ_REDIS_URL: redis://:${SEISQ_PASSWORD:-seisq-secret}@redis:6379
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_REGION: us-east-1
    AWS_ACCESS_KEY_ID: seisq
    AWS_SECRET_ACCESS_KEY: ${SEISQ_PASSWORD:-seisq-secret}
    AWS_EC2_METADATA_DISABLED: "true"
  volumes:
    - ${SEISQ_JOBS:-./infra/jobs}:/jobs:ro
    - ${SEISQ_DATA:-./seisq-demo}:/data:ro
  depends_on:
    redis: { condition: service_healthy }
    bucket: { condition: service_completed_successfully }

services:
  redis:
    image: valkey/valkey:9
    command:
      [valkey-server, --requirepass, "${SEISQ_PASSWORD:-seisq-secret}", --save, "", --maxmemory-policy, noeviction]
    restart: unless-stopped
    ports: ["127.0.0.1:6379:6379"]
    healthcheck:
      test: [CMD, valkey-cli, -a, "${SEISQ_PASSWORD:-seisq-secret}", --no-auth-warning, ping]
      interval: 2s

  s3:
    image: chrislusf/seaweedfs:4.18
    command:
      [
        server,
        -dir=/data,
        -ip=s3,
        -ip.bind=0.0.0.0,
        -master.telemetry=false,
        -master.volumeSizeLimitMB=1024,
        -volume.max=0,
        -s3,
        -s3.port.iceberg=0,
      ]
    restart: unless-stopped
    environment:
      AWS_ACCESS_KEY_ID: seisq
      AWS_SECRET_ACCESS_KEY: ${SEISQ_PASSWORD:-seisq-secret}
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 2s
      retries: 30

  bucket:
    image: chrislusf/seaweedfs:4.18
    entrypoint: [sh, -c, "echo s3.bucket.create -name seisq | weed shell -master=s3:9333"]
    depends_on:
      s3: { condition: service_healthy }

  scheduler:
    <<: *seisq
    # Two services may not build one image, so this one uses what the workers' service has built.
    pull_policy: never
    depends_on:
      worker: { condition: service_started }
    command: [scheduler, /jobs/job.yaml, --now]

  worker:
    <<: *seisq
    build: { context: ., dockerfile: infra/Dockerfile }
    pull_policy: build
    command: [worker, --metrics-port, "9464"]
    stop_grace_period: 2m
    deploy: { replicas: 2 }
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/health').then(({ ok }) => process.exit(ok ? 0 : 1))"]

volumes:
  s3:
