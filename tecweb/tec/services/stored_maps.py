"""Put a period's multipath map into a dataset, for new days to use."""

from django.db import transaction

from processing.errors import InputError
from processing.formats import catalog, kinds
from processing.tec.multipath.netcdf import sky_receiver
from tecweb.datasets.models import Dataset, StoredFile
from tecweb.datasets.services import add_upload
from tecweb.tec.queries.skies import Period


@transaction.atomic
def store_in(dataset: Dataset, period: Period) -> StoredFile:
    """Make this the dataset's only map of its receiver, for runs with `multipath_scope=stored`."""
    if not dataset.files.filter(receiver=period.receiver).exists():
        raise InputError(f"{dataset} has no observations of {period.receiver}")
    for earlier in dataset.files.filter(kind=kinds.MULTIPATH.name):
        if sky_receiver(catalog.text(earlier.entry()).data, earlier.name) == period.receiver.name:
            dataset.files.remove(earlier)
    (outcome,) = add_upload(dataset, *period.file()).outcomes
    if outcome.file is None:
        raise InputError(outcome.message)
    return outcome.file
