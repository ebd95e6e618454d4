# A Debian or Ubuntu image. Deno's binaries need glibc, so it cannot be Alpine.
ARG BASE=debian:bookworm-slim
# A stage or an image whose /app folder holds the executable, /app/hclsemver.
ARG EXECUTABLE=build

FROM --platform=$BUILDPLATFORM denoland/deno:2.9.10 AS build
ARG TARGETARCH
WORKDIR /source
COPY deno.json deno.lock ./
COPY .ci .ci
COPY src src
RUN deno task compile "linux_$TARGETARCH" && mv "dist/linux_$TARGETARCH" /app

FROM $EXECUTABLE AS executable

FROM $BASE
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates git libnss-wrapper openssh-client \
  && rm -rf /var/lib/apt/lists/* \
  && git config --system safe.directory '*' \
  && install -d -m 1777 /home/hclsemver /work \
  && ln -s /app/hclsemver /usr/local/bin/hclsemver
COPY --chmod=755 .ci/container-ssh /usr/local/bin/ssh
COPY --from=executable /app /app
# Any user id can write here.
ENV HOME=/home/hclsemver
WORKDIR /work
ENTRYPOINT ["/app/hclsemver"]
