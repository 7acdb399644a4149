# From the top of the checkout: docker build -f infra/Dockerfile -t seisq .
FROM node:22-slim AS build
WORKDIR /src
COPY . .
RUN npm ci --include=dev --ignore-scripts && npm pack

FROM node:22-slim
COPY --from=build /src/seisq-*.tgz /tmp/
RUN npm install --global --ignore-scripts /tmp/seisq-*.tgz && rm /tmp/seisq-*.tgz && npm cache clean --force
# The image's user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /home/node
ENTRYPOINT ["seisq"]
