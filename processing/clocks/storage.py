"""Predictions as bytes, so that a reference that arrives later can score them."""

import io
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from processing.clocks.cleaning import Event
from processing.clocks.forecast import Forecast, Prediction, SatelliteFacts
from processing.clocks.kalman import Issue
from processing.clocks.series import ClockGrid
from processing.errors import InputError

FORMAT_VERSION = 1


def to_bytes(forecast: Forecast) -> bytes:
    """All but the Kalman replay, as a numpy archive without pickles."""
    about = {
        "version": FORMAT_VERSION,
        "predictions": [[each.name, each.external] for each in forecast.predictions],
        "facts": [asdict(facts) for facts in forecast.facts],
        "unpredicted": forecast.unpredicted,
        "events": [asdict(event) for event in forecast.events],
        "inputs": forecast.inputs,
        "references": forecast.references,
    }
    arrays: dict[str, Any] = {
        "about": np.frombuffer(json.dumps(about).encode(), np.uint8),
        "satellite": forecast.satellite,
        "time_s": forecast.time_s,
        "history_s": forecast.history.time_s,
        "history_ns": forecast.history.offset_ns,
    }
    if forecast.reference_ns is not None:
        arrays["reference_ns"] = forecast.reference_ns
    for index, prediction in enumerate(forecast.predictions):
        arrays[f"offset_ns_{index}"] = prediction.offset_ns
        if prediction.sigma_ns is not None:
            arrays[f"sigma_ns_{index}"] = prediction.sigma_ns
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def from_bytes(data: bytes) -> Forecast:
    arrays = np.load(io.BytesIO(data))
    about = json.loads(arrays["about"].tobytes())
    _check_version(about["version"])
    return Forecast(
        arrays["satellite"],
        arrays["time_s"],
        [
            Prediction(name, arrays[f"offset_ns_{n}"], arrays.get(f"sigma_ns_{n}"), external)
            for n, (name, external) in enumerate(about["predictions"])
        ],
        ClockGrid(arrays["satellite"], arrays["history_s"], arrays["history_ns"]),
        [SatelliteFacts(**facts) for facts in about["facts"]],
        about["unpredicted"],
        [Event(**event) for event in about["events"]],
        about["inputs"],
        reference_ns=arrays.get("reference_ns"),
        references=about["references"],
    )


def issue_to_bytes(issue: Issue) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, version=FORMAT_VERSION, **asdict(issue))
    return buffer.getvalue()


def issue_from_bytes(data: bytes) -> Issue:
    arrays = dict(np.load(io.BytesIO(data)))
    _check_version(arrays.pop("version"))
    return Issue(float(arrays.pop("issue_s")), **arrays)


def _check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError("the prediction was stored by a newer version of tecweb")
