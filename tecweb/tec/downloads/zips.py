"""Many days as one zip, which is sent while it is made and ends with a manifest and checksums."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

from django.core.exceptions import ObjectDoesNotExist
from django.core.serializers.json import DjangoJSONEncoder

from processing.errors import InputError
from processing.formats.streams import Chunks, blocks
from tecweb.datasets.blobs import DamagedFileError
from tecweb.tec.downloads.formats import DOWNLOADS, network_files, product_file
from tecweb.tec.downloads.limits import require_within_limit
from tecweb.tec.models import Product
from tecweb.tec.queries.citations import citation_of
from tecweb.tec.queries.selection import Products
from tecweb.tec.schemas import ProductDetail
from tecweb.web.sending import finished

FORMAT_VERSION = 1
_ZIP64_BYTES = 2_000_000_000  # Near 2 GiB, a member needs the longer header.
# These are compressed already.
_STORED_AS_THEY_ARE = (".nc", ".parquet")


Member = tuple[str, IO[bytes]]


def product_zip(products: Products, format_name: str) -> Chunks:
    if DOWNLOADS[format_name].stations_only:
        products = products.filter(receiver__spaceborne=False)
    rows = list(products.order_by("receiver", "date", "run_id").values_list("pk", "links"))
    if not rows:
        raise InputError(f"no product that matches is there in the format {format_name}")
    require_within_limit([links for _, links in rows])
    return _zipped(_product_files([pk for pk, _ in rows], format_name))


def network_zip(products: Products) -> Chunks:
    """A folder for each day, with the IONEX files and tables of its stations."""
    stations = products.filter(receiver__spaceborne=False)
    days = list(stations.dates("date", "day"))
    if not days:
        raise InputError("no product of a ground station matches")
    require_within_limit(list(stations.values_list("links", flat=True)))
    return _zipped(
        (f"{day}/{name}", io.BytesIO(data))
        for day in days
        for name, data in network_files(list(stations.filter(date=day)))
    )


def _product_files(ids: Iterable[int], format_name: str) -> Iterator[Member]:
    """A day that cannot be rendered is listed as missing, since the answer has already begun."""
    files: dict[str, dict[str, Any]] = {}
    missing = []
    for pk in ids:
        try:
            product = Product.objects.select_related("day", "run", "receiver").get(pk=pk)
            name, chunks = product_file(product, format_name)
            file = finished(chunks)
        except InputError as error:
            missing.append({"id": pk, "cause": str(error)})
        except (DamagedFileError, ObjectDoesNotExist):
            missing.append({"id": pk, "cause": "its stored file is damaged or gone"})
        else:
            name = f"product-{pk}/{name}" if name in files else name
            about = ProductDetail.from_orm(product).dict()
            citation = citation_of(product)
            about["citation"] = citation.attributes() | {"bibtex": citation.bibtex()}
            files[name] = {"name": name, "size": file.tell(), "sha256": _sha256(file), **about}
            yield name, file
    manifest = {
        "format_version": FORMAT_VERSION,
        "format": format_name,
        "files": list(files.values()),
        "missing": missing,
    }
    text = json.dumps(manifest, indent=1, cls=DjangoJSONEncoder)
    yield "manifest.json", io.BytesIO(text.encode())


def _sha256(file: Any) -> str:
    file.seek(0)
    return hashlib.file_digest(file, "sha256").hexdigest()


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


def _zipped(members: Iterable[Member]) -> Chunks:
    pipe, sums = _Pipe(), []
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in members:
            sums.append(f"{_sha256(file)}  {name}\n")
            yield from _add(archive, pipe, name, file)
        yield from _add(archive, pipe, "SHA256SUMS", io.BytesIO("".join(sums).encode()))
    yield pipe.take()


def _add(archive: zipfile.ZipFile, pipe: _Pipe, name: str, file: IO[bytes]) -> Chunks:
    """A member's date is fixed, so equal contents give equal bytes."""
    # Level 0 rather than a stored member, which some readers cannot take from a stream.
    archive.compresslevel = 0 if name.endswith(_STORED_AS_THEY_ARE) else 1
    size, _ = file.seek(0, io.SEEK_END), file.seek(0)
    with file, archive.open(name, "w", force_zip64=size > _ZIP64_BYTES) as member:
        for block in blocks(file):
            member.write(block)
            yield pipe.take()
    archive.getinfo(name).external_attr = 0o644 << 16
