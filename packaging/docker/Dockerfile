# From the repository's root: docker build -f packaging/docker/Dockerfile -t pixelbridge .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY Cargo.toml Cargo.lock README.md ./
COPY assets assets
COPY src src
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates tzdata \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/target/release/pixelbridge /usr/local/bin/pixelbridge
ENV STATE_DIRECTORY=/data
VOLUME /data
ENTRYPOINT ["pixelbridge"]
