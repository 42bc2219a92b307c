"""Deflate the columns of a netCDF-4 file ourselves, several times faster than its library does.

HDF5 shuffles a chunk into planes of first bytes, second bytes and so on, and then searches all of
them for repeats. Most planes are constant or pure noise, and need no search. Here each plane gets
the coding that suits it, within one ordinary zlib stream (RFC 1950) that every reader inflates.
"""

import ctypes
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_SAMPLED_BYTES = 2048
_NOISE_BITS = 7.3  # A plane with more entropy in each byte is not worth coding.
_FEW_CHANGES, _SMOOTH_SHARE = 0.2, 0.4  # Of a plane's bytes. They bear only on size and speed.
_READ_AND_WRITE, _DEFAULT = 1, 0


@dataclass(frozen=True, eq=False)
class Column:
    """The values of a deflated variable, whose chunks are `rows` by 1."""

    name: str
    values: np.ndarray
    rows: int
    repeats: bool  # Stretches of it recur, as a receiver's track does for each satellite.
    shuffled: bool


@cache
def hdf5() -> ctypes.CDLL | None:
    """The library that netCDF4 has loaded, where the system lets us reach it through netCDF4."""
    import netCDF4

    handle, text, size = ctypes.c_int64, ctypes.c_char_p, ctypes.c_size_t
    signatures = {
        "H5Fopen": (handle, text, ctypes.c_uint, handle),
        "H5Dopen2": (handle, handle, text, handle),
        "H5Dwrite_chunk": (ctypes.c_int, handle, handle, ctypes.c_uint32, text, size, text),
        "H5Dclose": (ctypes.c_int, handle),
        "H5Fclose": (ctypes.c_int, handle),
    }
    try:
        library = ctypes.CDLL(vars(netCDF4)["_netCDF4"].__file__)
        for name, (result, *arguments) in signatures.items():
            function = getattr(library, name)
            function.restype, function.argtypes, function.errcheck = result, arguments, _checked
    except (OSError, AttributeError, KeyError):
        return None
    return library


def write_columns(library: ctypes.CDLL, path: Path, columns: Sequence[Column]) -> None:
    """Fill variables that a closed file has defined."""
    file = library.H5Fopen(os.fsencode(path), _READ_AND_WRITE, _DEFAULT)
    try:
        for column in columns:
            dataset = library.H5Dopen2(file, column.name.encode(), _DEFAULT)
            try:
                for offset, data in _chunks(column):
                    place = struct.pack("2Q", *offset)
                    library.H5Dwrite_chunk(dataset, _DEFAULT, 0, place, len(data), data)
            finally:
                library.H5Dclose(dataset)
    finally:
        library.H5Fclose(file)


def _checked(result: int, *call: object) -> int:
    if result < 0:
        raise RuntimeError("HDF error")  # As netCDF4 says it.
    return result


def _chunks(column: Column) -> Iterator[tuple[tuple[int, int], bytes]]:
    table = (
        column.values.reshape(len(column.values), -1) if len(column.values) else np.zeros((0, 0))
    )
    for row in range(0, len(table), column.rows):
        for axis, values in enumerate(table[row : row + column.rows].T):
            if missing := column.rows - len(values):  # The last chunk is as long as the others.
                values = np.append(values, np.zeros(missing, values.dtype))
            if column.shuffled:
                yield (row, axis), deflated(values, column.repeats)
            else:
                yield (row, axis), zlib.compress(values.tobytes(), 1)


def deflated(values: np.ndarray, repeats: bool = False) -> bytes:
    """What HDF5's filters of shuffling and deflating undo to these values."""
    planes = np.ascontiguousarray(values).view(np.uint8).reshape(len(values), -1).T.copy()
    blocks = [_blocks(plane, repeats) for plane in planes]
    return b"".join(
        [_ZLIB_HEADER, *blocks, _LAST_BLOCK, struct.pack(">I", zlib.adler32(planes.data))]
    )


def _blocks(plane: np.ndarray, repeats: bool) -> bytes:
    changes = np.count_nonzero(plane[1:] != plane[:-1])
    if not changes:
        return _constant(int(plane[0]), len(plane))
    if changes < _FEW_CHANGES * len(plane) and not repeats:
        return _coded(plane.data, 1, zlib.Z_RLE)
    # A smooth value climbs through the same bytes again and again.
    steady = np.count_nonzero(np.diff(plane, 2) + np.uint8(2) < 5)
    if repeats or steady > _SMOOTH_SHARE * len(plane):
        return _coded(plane.data, 1, zlib.Z_DEFAULT_STRATEGY)
    counts = np.bincount(plane[:: len(plane) // _SAMPLED_BYTES | 1])
    shares = counts[counts > 0] / counts.sum()
    is_noise = -(shares * np.log2(shares)).sum() > _NOISE_BITS
    return _coded(plane.data, 0 if is_noise else 1, zlib.Z_HUFFMAN_ONLY)


@lru_cache(maxsize=64)
def _constant(value: int, size: int) -> bytes:
    return _coded(bytes([value]) * size, 1, zlib.Z_RLE)


def _coded(data: bytes | memoryview, level: int, strategy: int) -> bytes:
    """Blocks that end on a byte and refer to nothing before them, so that they can be joined."""
    coder = zlib.compressobj(level, wbits=-zlib.MAX_WBITS, strategy=strategy)
    return coder.compress(data) + coder.flush(zlib.Z_SYNC_FLUSH)
