FROM python:3.11-slim-bookworm AS base
# Kernels are compiled once, into the image. Numba would compile them anew on every other model of
# processor, so the model is fixed. "generic" runs anywhere.
ARG KERNEL_CPU=generic
ENV PATH=/opt/admitd/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/admitd/kernels \
    NUMBA_CPU_NAME=$KERNEL_CPU \
    NUMBA_CPU_FEATURES=""
# Rasterio, which reads GeoTIFF, needs this library, and neither its wheel nor the base has it.
# Debian drops old versions, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -r /var/lib/apt/lists/*

FROM base AS build
WORKDIR /src
COPY pyproject.toml README.md requirements-dev.txt ./
COPY admitd admitd
COPY protos protos
RUN python -m venv --without-pip /opt/admitd \
    && pip --python /opt/admitd/bin/python install --no-cache-dir \
        --constraint requirements-dev.txt ".[postgres,sas,terrain]" \
    && find /opt/admitd/lib/*/site-packages/numba /opt/admitd/lib/*/site-packages/scipy \
        -type d -name tests -prune -exec rm -r {} +
WORKDIR /
RUN python -c "import psycopg, rasterio" && python -m admitd.server.warmup && install -d /empty

FROM base
COPY --from=build /opt/admitd /opt/admitd
COPY --from=build --chown=65532:65532 /empty /var/lib/admitd
COPY deploy/docker/healthcheck.py /opt/admitd/healthcheck.py
ENV ADMITD_LISTEN=0.0.0.0:50051 \
    ADMITD_METRICS_LISTEN=0.0.0.0:9464 \
    ADMITD_HEALTH_LISTEN=127.0.0.1:50052 \
    ADMITD_STORE=/var/lib/admitd/admitd.db \
    XDG_CACHE_HOME=/var/lib/admitd/cache
USER 65532:65532
WORKDIR /var/lib/admitd
VOLUME /var/lib/admitd
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m \
    CMD ["python", "/opt/admitd/healthcheck.py"]
ENTRYPOINT ["admitd"]
CMD ["serve"]
