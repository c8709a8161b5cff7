# From the repository's root:
#   docker build -t keyshift-capture -f deploy/kubernetes/capture/Dockerfile deploy/iptables
ARG BASE_IMAGE=debian:stable-slim
FROM ${BASE_IMAGE}
RUN command -v iptables \
  || { apt-get update && apt-get install -y --no-install-recommends iptables && rm -r /var/lib/apt/lists; }
COPY capture.sh /usr/local/bin/capture.sh
ENTRYPOINT ["sh", "/usr/local/bin/capture.sh"]
