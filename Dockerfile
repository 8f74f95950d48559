FROM node:24-slim AS build
WORKDIR /source
COPY . .
RUN npm ci && npm pack --pack-destination /tmp
# The locked versions, with no dev dependency and no embedded Postgres binaries.
RUN mkdir /app && tar -xzf /tmp/bridgelet-anchor-*.tgz -C /app --strip-components=1 \
  && cp package-lock.json /app && npm ci --prefix /app --omit=dev --omit=optional --ignore-scripts

FROM node:24-slim
COPY --from=build /app /app
RUN ln -s /app/dist/src/cli/main.js /usr/local/bin/bridgelet-anchor && install -d -o node /anchor
USER node
# anchor.toml and stellar.toml are looked for here.
WORKDIR /anchor
ENV HOST=0.0.0.0
EXPOSE 8000
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:8000/health/live').then((answer) => process.exit(answer.ok ? 0 : 1))"]
ENTRYPOINT ["bridgelet-anchor"]
CMD ["serve"]
