# From the checkout's root: docker build -f scripts/Dockerfile -t dnsd .
FROM denoland/deno:2.9.6 AS build
WORKDIR /src
COPY . .
RUN deno task package --output /dist && dpkg-deb --extract /dist/*.deb /package

FROM debian:12-slim
COPY --from=build /package/usr /usr
# The volume is open to whichever user the container runs as, and dnsd makes a private folder in it.
RUN install -d -m 1777 /var/lib/dnsd
VOLUME /var/lib/dnsd
ENV DNS_SERVER_STATE_DIR=/var/lib/dnsd/state
USER 65534:65534
EXPOSE 2053/udp 2053/tcp
ENTRYPOINT ["dnsd"]
