"""Slices and days' files, read by other libraries than those that wrote them."""

import io

import netCDF4
import pandas as pd
import pyarrow.parquet

from tests.tecweb.tec.made import download


def days_table(client, products):
    """The days' own Parquet files, one after the other, with a caution where one is not good."""

    def table(product):
        data = io.BytesIO(download(client, product, "parquet")[1])
        assessment = pyarrow.parquet.read_schema(data).metadata[b"assessment"].decode()
        return pd.read_parquet(data).assign(caution=assessment.replace("good", ""))

    return pd.concat(map(table, products.order_by("date", "receiver__name")), ignore_index=True)


def sliced(client, query="", format_name="parquet"):
    response = client.get(f"/api/v1/links?{query}&format={format_name}")
    assert response.status_code == 200, response.content
    assert response.streaming
    return response.getvalue()


def slice_table(client, query=""):
    return pd.read_parquet(io.BytesIO(sliced(client, query)))


def netcdf_attributes(data):
    with netCDF4.Dataset("x", memory=data) as dataset:
        return dataset.__dict__
