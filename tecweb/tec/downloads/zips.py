"""Many days as one zip, which is sent while it is made and ends with a manifest and checksums."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder

from processing.errors import InputError
from processing.tec.products import File
from tecweb.tec.downloads.formats import DOWNLOADS, network_files, product_file
from tecweb.tec.models import Product
from tecweb.tec.queries.citations import citation_of
from tecweb.tec.queries.selection import Products
from tecweb.tec.schemas import ProductDetail

FORMAT_VERSION = 1
# These are compressed already.
_STORED_AS_THEY_ARE = (".nc", ".parquet")


def product_zip(products: Products, format_name: str) -> Iterator[bytes]:
    if DOWNLOADS[format_name].stations_only:
        products = products.filter(receiver__spaceborne=False)
    ids = list(products.order_by("receiver", "date", "run_id").values_list("pk", flat=True))
    if not ids:
        raise InputError(f"no product that matches is there in the format {format_name}")
    return _zipped(_product_files(ids, format_name))


def network_zip(products: Products) -> Iterator[bytes]:
    """A folder for each day, with the IONEX files and tables of its stations."""
    stations = products.filter(receiver__spaceborne=False)
    days = list(stations.dates("date", "day"))
    if not days:
        raise InputError("no product of a ground station matches")
    return _zipped(
        (f"{day}/{name}", data)
        for day in days
        for name, data in network_files(list(stations.filter(date=day)))
    )


def _product_files(ids: Iterable[int], format_name: str) -> Iterator[File]:
    """A day that cannot be rendered is listed as missing, since the answer has already begun."""
    files: dict[str, dict[str, Any]] = {}
    missing = []
    for pk in ids:
        try:
            product = Product.objects.select_related("day", "run", "receiver").get(pk=pk)
            name, data = product_file(product, format_name)
        except InputError as error:
            missing.append({"id": pk, "cause": str(error)})
        except (OSError, Product.DoesNotExist):
            missing.append({"id": pk, "cause": "its stored file is damaged or gone"})
        else:
            name = f"product-{pk}/{name}" if name in files else name
            about = ProductDetail.from_orm(product).dict()
            citation = citation_of(product)
            about["citation"] = citation.attributes() | {"bibtex": citation.bibtex()}
            files[name] = {"name": name, "size": len(data), "sha256": _sha256(data), **about}
            yield name, data
    manifest = {
        "format_version": FORMAT_VERSION,
        "format": format_name,
        "files": list(files.values()),
        "missing": missing,
    }
    yield "manifest.json", json.dumps(manifest, indent=1, cls=DjangoJSONEncoder).encode()


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class _Pipe(io.RawIOBase):
    """Holds what the zip writer has written until it is taken."""

    def __init__(self) -> None:
        self.chunks: list[bytes] = []

    def write(self, data: Any) -> int:
        self.chunks.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        chunks, self.chunks = self.chunks, []
        return b"".join(chunks)


def _zipped(files: Iterable[File]) -> Iterator[bytes]:
    pipe, sums = _Pipe(), []
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, data in files:
            _add(archive, name, data)
            sums.append(f"{_sha256(data)}  {name}\n")
            yield pipe.take()
        _add(archive, "SHA256SUMS", "".join(sums).encode())
    yield pipe.take()


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    member = zipfile.ZipInfo(name)  # Its date is fixed, so equal contents give equal bytes.
    member.external_attr = 0o644 << 16
    # Level 0 rather than a stored member, which some readers cannot take from a stream.
    level = 0 if name.endswith(_STORED_AS_THEY_ARE) else 1
    archive.writestr(member, data, zipfile.ZIP_DEFLATED, level)
