# From the repository's root: docker build --file docker/Dockerfile --target cpu --tag payoffd:0.1.0-cpu .

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/source/target \
    cargo install --path . --locked --root /installed --target-dir target

# NVRTC is all that payoffd needs of the CUDA toolkit. This is the version that the tests run.
FROM python:3.11-slim-bookworm AS nvrtc
RUN pip install --no-cache-dir --no-deps --only-binary :all: --target /wheel nvidia-cuda-nvrtc-cu12==12.9.86

FROM debian:bookworm-slim AS base
# Debian drops a package's old versions, so a pinned one would break the build at its next security update.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && install --directory --owner 10001 --group 10001 /data
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/payoffd/
COPY --from=build /installed/bin/payoffd /usr/local/bin/payoffd
USER 10001:10001
# The default database is a SQLite file in this folder.
WORKDIR /data
ENV PAYOFFD_LISTEN=0.0.0.0:8080 PAYOFFD_LOG_FORMAT=json
EXPOSE 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=10m \
    CMD ["curl", "--silent", "--fail", "--noproxy", "*", "http://127.0.0.1:8080/ready"]
ENTRYPOINT ["payoffd"]
CMD ["serve"]

FROM base AS cuda
COPY --from=nvrtc /wheel /opt/nvrtc
# The host's driver is mounted by NVIDIA's container runtime or, on some clusters, under /usr/local/nvidia.
ENV PAYOFFD_BACKEND=cuda \
    PAYOFFD_NVRTC=/opt/nvrtc/nvidia/cuda_nvrtc/lib/libnvrtc.so.12 \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64

FROM base AS cpu
ENV PAYOFFD_BACKEND=cpu
