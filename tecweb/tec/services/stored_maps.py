"""Put a period's multipath map into a dataset, for new days to use."""

from processing.errors import InputError
from processing.formats import catalog, kinds
from processing.tec.multipath.netcdf import sky_receiver
from tecweb.datasets.models import Dataset, StoredFile
from tecweb.datasets.services import add_upload
from tecweb.tec.queries.skies import Period
from tecweb.web.writing import writing


@writing()
def store_in(dataset: Dataset, period: Period) -> StoredFile:
    """Make this the dataset's only map of its receiver, for runs with `multipath_scope=stored`."""
    if period.rejected:
        raise InputError(f"a reviewer has rejected {period.first}, so its map is not stored")
    if period.changes:
        day = period.changes[-1].day
        raise InputError(f"the hardware changed on {day}; store a map of the days of one side")
    if not dataset.files.filter(receiver=period.receiver).exists():
        raise InputError(f"{dataset} has no observations of {period.receiver}")
    for earlier in dataset.files.filter(kind=kinds.MULTIPATH.name):
        if sky_receiver(catalog.text(earlier.entry()).data, earlier.name) == period.receiver.name:
            dataset.files.remove(earlier)
    (outcome,) = add_upload(dataset, *period.file()).outcomes
    if outcome.file is None:
        raise InputError(outcome.message)
    return outcome.file
