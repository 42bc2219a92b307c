"""NASA's Common Data Format, written so that the same content gives the same bytes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from processing.formats.streams import PAUSE, Chunks, through_disk

Variable = tuple[str, np.ndarray, str, str]  # Its name, values, unit and meaning.


def stream(
    attributes: Mapping[str, Sequence[str]],
    variables: Iterable[Variable],
    types: Mapping[str, str],
    scalars: Collection[str] = (),
) -> Chunks:
    """A variable is CDF_DOUBLE unless `types` names another type."""
    from cdflib.cdfwrite import CDF

    def write(path: Path) -> Chunks:
        with CDF(path, {"Majority": "Row_major"}) as cdf:
            cdf.write_globalattrs({key: dict(enumerate(text)) for key, text in attributes.items()})
            for name, values, unit, meaning in variables:
                kind = types.get(name, "CDF_DOUBLE")
                specification = {
                    "Variable": name,
                    "Data_Type": getattr(CDF, kind),
                    "Num_Elements": 1,
                    "Rec_Vary": name not in scalars,
                    "Dim_Sizes": list(values.shape[1:]),
                    "Compress": 0,  # Its gzip blocks would carry the time of writing.
                }
                values = values if "INT" in kind else values.astype(float, copy=False)
                described = {"UNITS": unit, "DESCRIPTION": meaning}
                cdf.write_var(specification, described, values if len(values) else None)
                del values
                yield PAUSE

    return through_disk("product.cdf", write)
