"""Slices and days' files, read by other libraries than those that wrote them."""

import io

import netCDF4
import pandas as pd

from tests.tecweb.tec.made import download


def days_table(client, products):
    """The days' own Parquet files, one after the other."""
    in_order = products.order_by("date", "receiver__name")
    files = (download(client, product, "parquet")[1] for product in in_order)
    return pd.concat([pd.read_parquet(io.BytesIO(data)) for data in files], ignore_index=True)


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
