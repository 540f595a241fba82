# infra/test-image replays these steps where there is no Docker engine, and knows only the instructions used here.
FROM debian:bookworm-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates python3-venv
COPY . /source
RUN python3 -m venv /opt/rip && /opt/rip/bin/pip install --no-cache-dir /source

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3 ghostscript fonts-dejavu-core fonts-wqy-microhei libgutenprint9 argyll tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home rip \
    && install -d -o rip -g rip /data /hot /printers
COPY --from=build /opt/rip /opt/rip
ENV PATH=/opt/rip/bin:$PATH LANG=C.UTF-8 RIP_DATA_DIR=/data NUMBA_CACHE_DIR=/data/kernels
USER rip
WORKDIR /data
ENTRYPOINT ["tini", "--"]
CMD ["rip", "--help"]
