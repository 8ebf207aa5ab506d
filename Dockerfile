FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/ogcapi \
    && /opt/ogcapi/bin/pip install --no-cache-dir "/source[grib,geotiff,parquet,xlsx,cluster,mqtt]"

FROM python:3.12-slim
# rasterio's wheels need libexpat, which the slim image lacks.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -r /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home --home-dir /var/lib/ogcapi ogcapi
COPY --from=build /opt/ogcapi /opt/ogcapi
ENV PATH=/opt/ogcapi/bin:$PATH PYTHONUNBUFFERED=1 OGCAPI_HOME=/var/lib/ogcapi
USER 10001
WORKDIR /var/lib/ogcapi
VOLUME /var/lib/ogcapi
EXPOSE 8000
CMD ["ogcapi", "serve", "--host", "0.0.0.0", "--port", "8000"]
