# From the top of the checkout: docker build --file deploy/Dockerfile --tag fleetrel:0.1.0 .
FROM python:3.13-slim AS build
COPY . /source
RUN python -m venv /opt/fleetrel && /opt/fleetrel/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[delta,postgres,s3]"

FROM python:3.13-slim
RUN useradd --uid 10001 --no-create-home fleetrel && install --directory --owner fleetrel /results /exchange
COPY --from=build /opt/fleetrel /opt/fleetrel
ENV PATH=/opt/fleetrel/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib
USER 10001
WORKDIR /results
ENTRYPOINT ["fleetrel"]
CMD ["--help"]
