FROM --platform=$BUILDPLATFORM denoland/deno:2.9.6 AS build
ARG TARGETARCH
WORKDIR /source
COPY deno.json deno.lock ./
COPY .ci .ci
COPY src src
RUN deno task compile "linux_$TARGETARCH" && mv "dist/linux_$TARGETARCH/hclsemver" /hclsemver

# Deno's binaries need glibc, so the base cannot be Alpine.
FROM debian:bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates git libnss-wrapper openssh-client \
  && rm -rf /var/lib/apt/lists/* \
  && git config --system safe.directory '*' \
  && install -d -m 1777 /home/hclsemver /work \
  && ln -s /app/hclsemver /usr/local/bin/hclsemver
COPY --chmod=755 .ci/container-ssh /usr/local/bin/ssh
COPY --from=build /hclsemver /app/hclsemver
# Any user id can write here.
ENV HOME=/home/hclsemver
WORKDIR /work
ENTRYPOINT ["/app/hclsemver"]
