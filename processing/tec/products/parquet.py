"""The links as Parquet, with units in each field's metadata and provenance in the file's."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.formats.streams import PAUSE, Chunks, through_disk
from processing.tec.products.attributes import day_attributes
from processing.tec.products.flat import day_columns, description
from processing.tec.results.tables import DayResult

PARQUET_MAGIC = b"PAR1"
# Published bytes rest on these: pyarrow's own row group, and a multiple of its batch of 1024.
_GROUP_ROWS, _PIECE_ROWS = 1 << 20, 1 << 13


def parquet_chunks(result: DayResult) -> Chunks:
    import pyarrow as pa

    def group(first: int, count: int) -> Any:
        return arrow_table(day_columns(result, slice(first, first + count)), attributes)

    def write(path: Path) -> Chunks:
        with parquet_writer(path, group(0, 0).schema) as writer:
            for first in range(0, max(len(result.links), 1), _GROUP_ROWS):
                writer.write_table(group(first, _GROUP_ROWS))
                pa.default_memory_pool().release_unused()
                yield PAUSE

    attributes = day_attributes(result)
    return through_disk("product.parquet", write)


def arrow_table(columns: Iterable[tuple[str, np.ndarray]], attributes: Mapping[str, Any]) -> Any:
    """An unknown number becomes null, which SQL engines skip where they would not skip NaN."""
    import pyarrow as pa

    arrays = {name: _column(name, values) for name, values in columns}
    fields = [pa.field(name, one.type, metadata=description(name)) for name, one in arrays.items()]
    schema = pa.schema(fields, {name: str(value) for name, value in attributes.items()})
    return pa.Table.from_arrays([*arrays.values()], schema=schema)


def _column(name: str, values: np.ndarray) -> Any:
    """A row group is in memory as a whole. Where it stays the same, its pieces share memory."""
    import pyarrow as pa

    pieces: list[Any] = []
    before = None
    for first in range(0, max(len(values), 1), _PIECE_ROWS):
        data = values[first : first + _PIECE_ROWS].tobytes()
        same = data == before
        pieces.append(pieces[-1] if same else _arrow_array(name, np.frombuffer(data, values.dtype)))
        before = data
    return pa.chunked_array(pieces)


def _arrow_array(name: str, values: np.ndarray) -> Any:
    """From buffers, since `pyarrow.array` imports pandas, which takes longer than a day."""
    import pyarrow as pa

    def bits(mask: np.ndarray) -> Any:
        return pa.py_buffer(np.packbits(mask, bitorder="little"))

    kind, count = values.dtype.kind, len(values)
    if kind in "US":
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[:count])
        words = [w if isinstance(w, bytes) else w.encode() for w in values[starts].tolist()]
        repeats = np.diff(starts, append=count)
        ends = np.append(0, np.repeat([*map(len, words)], repeats).cumsum()).astype(np.int32)
        text = b"".join(word * times for word, times in zip(words, repeats.tolist(), strict=True))
        buffers = [None, pa.py_buffer(ends), pa.py_buffer(text)]
        return pa.Array.from_buffers(pa.string(), count, buffers)
    if kind == "b":
        return pa.Array.from_buffers(pa.bool_(), count, [None, bits(values)])
    if kind == "M":
        arrow_type = pa.timestamp("us", "UTC" if name == "time" else None)
        values = values.astype("M8[us]").view(np.int64)
    else:
        arrow_type = pa.from_numpy_dtype(values.dtype)
    known = bits(~np.isnan(values)) if kind == "f" else None
    data = pa.py_buffer(values)
    return pa.Array.from_buffers(arrow_type, count, [known, data])


def parquet_writer(sink: Any, schema: Any) -> Any:
    """Each table written to it becomes a row group, so that a long slice needs little memory."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    # A dictionary of measured numbers is as long as the numbers, and slow to make.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    return ParquetWriter(sink, schema, compression="zstd", use_dictionary=repeating)


def from_parquet(name: str, data: bytes) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """The table and its attributes."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    try:
        arrow = ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"a damaged Parquet file ({error})", name) from None
    stored = (arrow.schema.metadata or {}).items()
    attributes = {key.decode(errors="replace"): v.decode(errors="replace") for key, v in stored}
    return numpy_table(arrow), attributes


def numpy_table(arrow: Any) -> dict[str, np.ndarray]:
    table = {name: arrow[name].to_numpy() for name in arrow.column_names}
    return {name: v.astype(str) if v.dtype == object else v for name, v in table.items()}
