"""NASA's Common Data Format, written so that the same content gives the same bytes."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np


def write(
    attributes: Mapping[str, Sequence[str]],
    variables: Mapping[str, tuple[np.ndarray, str, str]],
    types: Mapping[str, str],
    scalars: Collection[str] = (),
) -> bytes:
    """Variables are values, unit and meaning, and CDF_DOUBLE unless `types` names another type."""
    from cdflib.cdfwrite import CDF

    with TemporaryDirectory() as folder:
        path = Path(folder) / "product.cdf"
        with CDF(path, {"Majority": "Row_major"}) as cdf:
            cdf.write_globalattrs({key: dict(enumerate(text)) for key, text in attributes.items()})
            for name, (values, unit, meaning) in variables.items():
                kind = types.get(name, "CDF_DOUBLE")
                specification = {
                    "Variable": name,
                    "Data_Type": getattr(CDF, kind),
                    "Num_Elements": 1,
                    "Rec_Vary": name not in scalars,
                    "Dim_Sizes": list(values.shape[1:]),
                    "Compress": 0,  # Its gzip blocks would carry the time of writing.
                }
                data = values if "INT" in kind else values.astype(float)
                described = {"UNITS": unit, "DESCRIPTION": meaning}
                cdf.write_var(specification, described, data if len(data) else None)
        return path.read_bytes()
