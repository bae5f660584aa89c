# docker build --build-arg VERSION=v1.4.0 -t configsync .
FROM --platform=$BUILDPLATFORM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION=devel
RUN GOOS=$TARGETOS GOARCH=$TARGETARCH packaging/build /built "$VERSION" && packaging/image-files /built /image

# "scripts/check-install image" reads this stage: keep each instruction on one line.
FROM scratch
COPY --from=build /image/system/ /
COPY --from=build --chown=65532:65532 /image/volume/ /
ENV PATH=/usr/local/bin CONFIGSYNC_DATA_DIR=/data CONFIGSYNC_LISTEN=:8080
USER 65532:65532
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["configsync", "healthcheck"]
ENTRYPOINT ["configsync"]
CMD ["serve"]
