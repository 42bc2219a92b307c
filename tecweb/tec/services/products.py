"""Turn the days of a run into products."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from processing.gnss.signals import SYSTEM_NAMES
from processing.tec.dcb.record import OWN_DATUM
from processing.tec.results.summary import DaySummary
from tecweb.datasets.services import receiver_named
from tecweb.runs.models import Run
from tecweb.tec.models import PUBLISHED, Dcb, Product
from tecweb.tec.services import reviews, versions
from tecweb.tec.services.adoption import Adopted


def save_products(run: Run, days: Sequence[Adopted], contents: Mapping[int, str]) -> None:
    """`contents` has each day's key of identical versions."""
    flies = {day.summary.receiver: day.summary.spaceborne for day in days}
    receivers = {name: receiver_named(name, run.simulated, flies[name]) for name in sorted(flies)}
    products = Product.objects.bulk_create(
        Product(
            day_id=day.day_id,
            run=run,
            receiver=receivers[day.summary.receiver],
            date=day.summary.day,
            adoptions=[adoption.to_json() for adoption in day.summary.adoptions],
            links=day.summary.links,
            negative_links=day.summary.negative_links,
            quality=min((adoption.quality for adoption in day.summary.adoptions), default=0),
            local_time_h=day.summary.local_time_h,
            f107_sfu=day.summary.f107_sfu,
            suspicion=day.suspicion,
            assessment=day.summary.assessment,
            reasons=day.summary.reasons,
            hours=day.summary.hours_covered,
            hours_estimated=day.summary.hours_estimated,
            content=contents[day.day_id],
        )
        for day in days
    )
    Dcb.objects.bulk_create(
        dcb
        for product, day in zip(products, days, strict=True)
        for dcb in _dcbs(product, day.summary)
    )
    versions.rank_run(run)
    reviews.inherit(run)


def _dcbs(product: Product, summary: DaySummary) -> Iterator[Dcb]:
    """Pair by pair, GPS first: the adopted value, the other methods, then published ones."""
    names = ("method", "adopted", "tecu", "sigma_tecu", "raw_tecu", "quality")
    order = list(SYSTEM_NAMES)
    for label, about in sorted(summary.by_pair().items(), key=lambda item: order.index(item[0][0])):
        system = label[0]
        rows = [
            r for r in summary.dcb_rows() if (r["system"], r["signals"]) == (system, about.signals)
        ]
        pairs = next((r["details"]["pairs"] for r in rows if "pairs" in r["details"]), None)
        dcb = partial(
            Dcb,
            product=product,
            system=system,
            signals=about.signals,
            tecu_per_ns=about.tecu_per_ns,
        )
        for row in rows:
            texts = {name: row.get(name, "") for name in ("origin", "note")}
            if row["adopted"] and summary.segments:
                texts["note"] += f" It holds from {summary.segment_of(row['segment']).hours}."
            values = {name: row[name] for name in names} | {"own_datum": row["datum"] == OWN_DATUM}
            yield dcb(pairs=pairs, **texts, **values)
        for source, ns in about.published_ns.items():
            yield dcb(method=PUBLISHED, tecu=ns * about.tecu_per_ns, note=source)
