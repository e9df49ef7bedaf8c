# The Supervisor builds this in the folder that assemble.sh makes.
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY source .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates curl jq tzdata \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/target/release/pixelbridge /usr/local/bin/pixelbridge
COPY start.sh /start.sh
CMD ["bash", "/start.sh"]
