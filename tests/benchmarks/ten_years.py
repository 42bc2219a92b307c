"""Time the site's lists, the DCB history and the TEC page with ten years of five receivers.

    DATABASE_URL=postgres://... python -m tests.benchmarks.ten_years

Each day has two versions with four methods each, and every tenth is suspicious and has a review.
Only rows exist, no files. The leading versions have the aggregates of a simulated day in orbit,
with noise and moved in local time. All rows go into a database of their own, which is dropped
afterwards.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processing.formats.catalog import scan
from processing.simulation import Scenario, simulate
from processing.tec.day import process_day
from processing.tec.plan import plan_days
from processing.tec.results.aggregates import BANDS, FORMAT_VERSION, aggregate
from processing.tec.settings import TecSettings
from tests.benchmarks import team_pages
from tests.web_fixtures import start_django

METHODS = ("topside", "paired", "model", "joint")
TEC_PAGES = (
    *("/tec/", "/tec/?span=hours&step=9000", "/tec/?span=month", "/tec/?span=all"),
    *("/tec/latitude/", "/tec/local-time/", "/tec/daily/"),
)


def add_products():
    from tecweb.datasets.models import Receiver
    from tecweb.runs.models import Day
    from tecweb.tec.models import Dcb, Product, Review

    random = np.random.default_rng(1)
    for level, receiver in enumerate(Receiver.objects.all()):
        days = Day.objects.filter(receiver=receiver.name).order_by("date", "run_id")
        products = Product.objects.bulk_create(
            Product(
                day_id=day,
                run_id=run,
                receiver=receiver,
                date=date,
                links=44_000,
                negative_links=random.poisson(10),
                quality=2 if date.toordinal() % 10 == 0 else 4,
                suspicion="Poor quality." * (date.toordinal() % 10 == 0),
                local_time_h=-date.toordinal() / 13.4 % 24,
                f107_sfu=120 + 50 * np.sin(date.toordinal() / 640) + random.normal(0, 8),
                leading=number % 2 == 1,
                assessment="doubtful" if date.toordinal() % 10 == 0 else "good",
                hours=24,
            )
            for number, (day, run, date) in enumerate(days.values_list("pk", "run", "date"))
        )
        Dcb.objects.bulk_create(
            Dcb(
                product=product,
                system="G",
                signals="C1W-C2W",
                method=method,
                adopted=method == METHODS[0],
                tecu=(
                    tecu := 6 * level + np.sin(product.local_time_h / 1.91) + random.normal(0, 0.3)
                ),
                raw_tecu=tecu + random.normal(0, 0.2),
                sigma_tecu=0.5,
                tecu_per_ns=2.854,
                quality=product.quality,
                pairs=random.poisson(17_000),
            )
            for product in products
            for method in METHODS
        )
        Review.objects.bulk_create(
            Review(product=product, state="flagged", comment="Look again.", reviewer="reviewer")
            for product in products
            if product.suspicion
        )


def simulated_day():
    with TemporaryDirectory() as folder:
        simulate(Path(folder), Scenario(interval_s=30))
        return process_day(plan_days(scan([Path(folder)]).entries)[0], TecSettings())


def add_aggregates():
    from tecweb.tec.models import Aggregate, Product

    random, means = np.random.default_rng(2), aggregate(simulated_day()).means
    del means["whole"]

    def row(pk, local_time_h, f107_sfu):
        tables = {name: records.copy() for name, records in means.items()}
        for records in tables.values():
            records["vtec_tecu"] *= f107_sfu / 100 * random.normal(1, 0.05, len(records))
        cell = tables["by_hour"]["cell"]
        cell[:] = (cell + BANDS * int(local_time_h)) % (24 * BANDS)
        return Aggregate(
            product_id=pk,
            format_version=FORMAT_VERSION,
            mean_vtec_tecu=f107_sfu / 15 + random.normal(),
            high_vtec_tecu=30,
            height_m=460e3,
            **{name: records.tobytes() for name, records in tables.items()},
        )

    leading = Product.objects.filter(leading=True).values_list("pk", "local_time_h", "f107_sfu")
    Aggregate.objects.bulk_create([row(*values) for values in leading], batch_size=500)


def paths(receiver, dataset, run):
    five = "&".join(f"receiver={name}" for name in team_pages.RECEIVERS).replace(" ", "+")
    of_run, of_dataset = f"/runs/{run.pk}", f"/datasets/{dataset.pk}"
    lists = ["/products", "/reviews", "/runs", f"{of_run}/days", f"{of_run}/log", "/datasets"]
    lists += [f"{of_dataset}/files", "/receivers", "/schedules", "/users"]
    return [
        *(f"{path}/" for path in lists),
        *(f"/api/v1{path}" for path in lists),
        *("/", "/clocks/", "/reviews/trail/", f"/receivers/{receiver.pk}/"),
        *("/products/?page=300", "/products/?version=all&sort=quality"),
        "/products/?receiver=CHAMP&quality=3&review=not-rejected",
        *("/api/v1/dcb", "/api/v1/dcb?receiver=CHAMP&adopted=true&offset=3000"),
        *("/dcb/", "/dcb/?overlay=f107_sfu&overlay=local_time_h"),
        *(f"/dcb/?{five}", f"/dcb/?show=methods&show=raw&{five}"),
        *TEC_PAGES,
    ]


def main():
    start_django()
    from django.db import connection
    from django.test import Client

    from tecweb.accounts.services import create_user

    name = connection.creation.create_test_db(verbosity=0, serialize=False)
    try:
        rows = team_pages.fill()
        add_products()
        add_aggregates()
        connection.cursor().execute("ANALYZE")
        visitor, member = (Client(headers={"Host": "localhost"}) for _ in range(2))
        member.force_login(create_user("administrator", ["administrator"]))
        print(f"On {connection.vendor}, the best of five. Signed in:")
        for path in paths(*rows):
            team_pages.measure(member, path)
        print("As a visitor:")
        for path in ("/", "/products/", "/dcb/", "/api/v1/dcb", *TEC_PAGES):
            team_pages.measure(visitor, path)
    finally:
        connection.creation.destroy_test_db(name, verbosity=0)


if __name__ == "__main__":
    main()
