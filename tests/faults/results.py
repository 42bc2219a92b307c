"""A TEC run, and everything it produced in a form that two runs can be compared in."""

import hashlib

from processing.tec.products import to_netcdf
from tecweb.datasets.services import add_path, create_dataset
from tecweb.runs.services import submit_run
from tecweb.tec.models import Dcb
from tecweb.tec.queries.stored import result_of


def submit_tec(folder, user=None):
    dataset = create_dataset("Größe ☼", user)
    add_path(dataset, folder)
    return submit_run(dataset, "tec", user=user)


def results_of(run):
    run.refresh_from_db()
    files = run.artifacts.order_by("day__date", "name")
    downloads = (to_netcdf(result_of(product)) for product in run.products.order_by("date"))
    return {
        "status": run.status,
        "summary": run.summary,
        "days": list(run.days.values_list("receiver", "date", "status", "summary")),
        "files": list(files.values_list("day__date", "name", "file")),
        "products": [hashlib.sha256(data).hexdigest() for data in downloads],
        "dcbs": sorted(Dcb.objects.filter(product__run=run).values_list("method", "tecu"), key=str),
    }
