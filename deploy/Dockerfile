# From the repository's root: docker build -f deploy/Dockerfile -t sketchd:0.1.0 .

FROM rust:1-bookworm AS build
WORKDIR /src
COPY Cargo.toml Cargo.lock README.md ./
COPY .cargo/config.toml .cargo/
COPY crates crates
COPY clients/javascript/sketchd clients/javascript/sketchd
# Not built, but cargo reads every member of the workspace.
COPY tests/released-api tests/released-api
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --package sketchd --all-features && cp target/release/sketchd /sketchd

FROM debian:bookworm-slim
# curl is for the health check, and the certificates and OpenSSL are for `sketchd push`.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl libssl3 \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 sketchd \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin sketchd \
    && install -d -o 10001 -g 10001 -m 0700 /var/lib/sketchd \
    && install -d -m 0755 /etc/sketchd
COPY --from=build /sketchd /usr/local/bin/sketchd
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/sketchd/
COPY --chmod=0644 deploy/sketchd.toml /etc/sketchd/sketchd.toml

# A number, because Kubernetes cannot tell that a name is not root.
USER 10001:10001
VOLUME /var/lib/sketchd
EXPOSE 7420
HEALTHCHECK --start-period=5m CMD ["curl", "--fail", "--silent", "--noproxy", "*", "http://127.0.0.1:7420/readyz"]
ENTRYPOINT ["sketchd"]
CMD ["serve", "--config", "/etc/sketchd/sketchd.toml", "--listen", "0.0.0.0:7420", "--data-dir", "/var/lib/sketchd/data"]
