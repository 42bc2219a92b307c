"""A published run of 300 stations across Europe, as moved copies of one simulated day."""

from datetime import timedelta
from itertools import islice, product
from string import ascii_uppercase

import numpy as np

from processing.tec.results.aggregates import POINT
from tecweb.datasets.models import Receiver
from tecweb.runs.models import Artifact, Day
from tecweb.tec.models import Aggregate, Dcb, Product
from tests.tecweb import team
from tests.tecweb.tec import made


def copy_of(row, **changes):
    own = {field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields}
    own.pop("id", None)
    return type(row)(**own | changes)


def crowded_run(days=2):
    """Beside SIMG and SIMH, its stations are AA00 to LL00. AA00 stands alone, in Iceland."""
    with team.days_computed_once("tec"):
        run = made.run_of(team.dataset_of(made.station_files(), "Europe"), published=True)
    run.products.update(assessment="good", reasons=[], suspicion="")
    model = run.products.select_related("day", "aggregate").get(receiver__name="SIMG")
    names = ["".join(pair) + "00" for pair in islice(product(ascii_uppercase, repeat=2), 298)]
    receivers = Receiver.objects.bulk_create(Receiver(name=name, simulated=True) for name in names)
    places = np.random.default_rng(1).normal((48, 10), (4, 7), (len(names), 2))
    places[0] = 64.1, -21.9
    rows = list(product(zip(receivers, places, strict=True), range(days)))
    new_days = Day.objects.bulk_create(
        copy_of(model.day, receiver=one.name, date=model.date + timedelta(n))
        for (one, _), n in rows
    )
    products = Product.objects.bulk_create(
        copy_of(model, day_id=day.pk, receiver_id=one.pk, date=day.date, content="")
        for ((one, _), _), day in zip(rows, new_days, strict=True)
    )
    files, dcbs = list(model.day.artifacts.all()), list(model.dcbs.all())
    Artifact.objects.bulk_create(copy_of(a, day_id=day.pk) for day in new_days for a in files)
    Dcb.objects.bulk_create(copy_of(d, product_id=one.pk) for one in products for d in dcbs)
    Aggregate.objects.bulk_create(
        _moved(model.aggregate, one, *place)
        for ((_, place), _), one in zip(rows, products, strict=True)
    )
    return run


def _moved(aggregate, product, latitude_deg, longitude_deg):
    points = np.frombuffer(aggregate.points, POINT).copy()
    points["latitude_cdeg"] += round(100 * (latitude_deg - aggregate.latitude_deg))
    points["longitude_cdeg"] += round(100 * (longitude_deg - aggregate.longitude_deg))
    points["vtec_tecu"] *= (90 - latitude_deg) / 42
    place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    return copy_of(aggregate, product_id=product.pk, points=points.tobytes(), **place)
