# From the repository's root: docker build -f manifests/Dockerfile -t edgewright:0.1.0 .
FROM node:24-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates git openssh-client \
  && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/edgewright
COPY package.json package-lock.json ./
# The image has Node 24 already.
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund && rm -rf node_modules/node-linux-* /root/.npm
COPY bin bin
COPY crds crds
COPY src src

USER 1000
EXPOSE 7443 7444 8081
ENTRYPOINT ["node", "bin/edgewright.js"]
CMD ["operator", "--data-dir=/tmp/edgewright"]
