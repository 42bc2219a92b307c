"""A slice: the versions of days that a query finds, their rows, and how to cite them."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import groupby, islice
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np

from processing.errors import InputError
from processing.formats.citation import Citation
from processing.gnss.time import day_of
from processing.tec.products.citing import providers, version_identifier
from processing.tec.results.tables import TecLinks
from tecweb.datasets.blobs import DAMAGED, DamagedFileError
from tecweb.datasets.models import Receiver
from tecweb.publisher.models import Publisher
from tecweb.slices.columns import Table, in_parts, table_of
from tecweb.slices.query import SliceQuery
from tecweb.tec.downloads.limits import require_within_limit
from tecweb.tec.models import Product
from tecweb.tec.queries import stored
from tecweb.tec.queries.citations import nameless, year_made
from tecweb.tec.queries.selection import Products, label
from tecweb.tec.standing import GRADES, Assessment, Publication, Standing

LONGEST_ADDRESS = 3800  # Mail programs and proxies may not take more.
COUNTED_LINKS = 2_000_000
# A citation names its versions instead, since these may choose others tomorrow.
_PASSING = dict.fromkeys(("quality", "assessment", "review", "suspicious", "run", "version"))


class Day(NamedTuple):
    pk: int
    receiver: str
    simulated: bool
    date: date
    links: int
    assessment: str
    review_state: str


class Provenance(NamedTuple):
    identifier: str
    versions: list[str]
    providers: tuple[str, ...]
    software: list[str]
    year: int
    all_published: bool
    doubts: list[str]  # A line for each day that is not assessed as good.
    replaced: list[int]  # The products that a later version has superseded.


def days_of(products: Products) -> list[Day]:
    rows = products.values_list("pk", "receiver__name", "receiver__simulated", *Day._fields[3:])
    return sorted(map(Day._make, rows), key=lambda day: (day.date, day.receiver, day.simulated))


def loaded(days: Iterable[Day], for_links: bool = True) -> Iterator[Product]:
    ids = (day.pk for day in days)
    products = Product.objects.select_related("day", "run", "receiver").defer("run__summary")
    if not for_links:
        products = Product.objects.prefetch_related("dcbs")
    while batch := list(islice(ids, 20)):
        found = products.in_bulk(batch)
        if found.keys() != set(batch):
            raise InputError("a run was deleted while its days were being read; ask again")
        yield from (found[pk] for pk in batch)


def links_of(product: Product) -> TecLinks:
    try:
        return stored.result_of(product).links
    except DamagedFileError as error:
        raise DamagedFileError(*error.args, advice=f"{product}: {DAMAGED}") from error


@dataclass(frozen=True)
class Slice:
    query: SliceQuery
    days: list[Day]

    @property
    def simulated(self) -> bool:
        return any(day.simulated for day in self.days)

    @property
    def links_read(self) -> int:
        return sum(day.links for day in self.days)

    @property
    def grades(self) -> dict[str, list[int]]:
        """The products that are not good, by their grade, the worst first."""
        found: dict[str, list[int]] = {grade: [] for grade in reversed(GRADES)}
        for day in self.days:
            found[Standing(day.assessment, day.review_state, "").grade].append(day.pk)
        return {grade: ids for grade, ids in found.items() if ids and grade != Assessment.GOOD}

    @property
    def receivers(self) -> list[str]:
        return sorted({day.receiver for day in self.days})

    @property
    def stem(self) -> str:
        first, last = self.days[0].date, self.days[-1].date
        mark = "_WITH_REJECTED" * ("rejected" in self.grades)
        return f"links{'_SIMULATED' * self.simulated}_{first}_{last}{mark}"

    def count(self) -> tuple[int, int]:
        """The links that match, and in how many days. A long count ends once some have matched."""
        if not self.query.row_filters():
            return self.links_read, len(self.days)
        matches = read = days = 0
        for product in loaded(self.days):
            matches += len(self.query.rows(links_of(product)))
            read, days = read + product.links, days + 1
            if matches and read >= COUNTED_LINKS:
                break
        return matches, days

    def tables(self) -> Iterator[Table]:
        """One day is in memory at a time. The first table may be empty; no other is."""
        for number, product in enumerate(loaded(self.days)):
            yield from self._tables_of(product, even_if_empty=number == 0)

    def _tables_of(self, product: Product, even_if_empty: bool) -> Iterator[Table]:
        links, names, receiver = links_of(product), self.query.column_names(), product.receiver
        for rows in in_parts(self.query.rows(links)):
            if len(rows) or even_if_empty:
                table = {
                    "receiver": np.full(len(rows), receiver.name),
                    **table_of(links, rows, names),
                    "simulated": np.full(len(rows), receiver.simulated),
                }
                if self.query.file_layout() > 1:
                    table["assessment"] = np.full(len(rows), product.assessment)
                yield table

    @cached_property
    def provenance(self) -> Provenance:
        """Published identifiers rest on this recipe, so it must never change.

        The columns are not part of it: any of them may be taken from the same links.
        """
        versions, digests, year, published = [], [], 0, True
        agencies: set[str] = set()
        software, doubts, replaced = set(), [], []
        for product in loaded(self.days):
            summary = stored.summary_of(product)
            versions.append(version_identifier(summary))
            digests.append(nameless(summary))
            agencies.update(providers([summary]))
            software.add(summary.software_version)
            year = max(year, year_made(product))
            published &= product.standing.public
            if product.assessment != Assessment.GOOD:
                doubts.append(
                    " ".join([f"{versions[-1]}: {product.assessment}.", *product.reasons])
                )
            if product.standing.publication == Publication.SUPERSEDED:
                replaced.append(product.pk)
        decisive = json.dumps([sorted(digests), self.query.row_filters()], sort_keys=True)
        name = f"slice_{hashlib.sha256(decisive.encode()).hexdigest()[:16]}"
        credit = tuple(sorted(agencies))
        return Provenance(
            name, versions, credit, sorted(software), year, published, doubts, replaced
        )

    @cached_property
    def lasting_query(self) -> str:
        """It finds these very versions, also when later ones have become current."""
        pinned = self.query.model_copy(update=_PASSING | {"identifier": None, "layout": None})
        if (layout := self.query.file_layout()) > 1:
            pinned.layout = layout
        ours = {day.pk for day in self.days}
        # Ranges run over the products that the other filters exclude, which keeps them few.
        rivals = _within(Product.objects.all(), pinned).filter(pk__range=(min(ours), max(ours)))
        if pinned.receiver:
            names = {label(Receiver(name=d.receiver, simulated=d.simulated)) for d in self.days}
            pinned.receiver = sorted(names)
            rivals = rivals.filter(receiver__name__in=self.receivers)
        in_order = rivals.order_by("pk").values_list("pk", flat=True)
        runs = [list(ids) for inside, ids in groupby(in_order, ours.__contains__) if inside]
        pinned.ids = ",".join(f"{r[0]}-{r[-1]}" if r[1:] else str(r[0]) for r in runs)
        return urlencode(pinned.parameters(), safe=",:")

    @property
    def lasting_path(self) -> str:
        """Empty if it would be too long to open."""
        path = f"/cite/{self.provenance.identifier}?{self.lasting_query}"
        return path if len(path) <= LONGEST_ADDRESS else ""

    def citation(self, site: str = "") -> Citation:
        about, names = self.provenance, self.receivers
        first, last = self.days[0].date, self.days[-1].date
        who = ", ".join(names) if len(names) <= 4 else f"{len(names)} receivers"
        when = f"on {first}" if first == last else f"between {first} and {last}"
        return replace(
            Publisher.get().citation(self.lasting_path, about.year, site),
            identifier=about.identifier,
            title=f"{'SIMULATED ' * self.simulated}Total electron content from {who} {when}, "
            "selected links",
            software=f"tecweb {', '.join(about.software)}",
            providers=about.providers,
        )


def slice_for(user: Any, query: SliceQuery) -> Slice:
    query.require_possible()
    chosen = query.model_copy(update={"version": query.version or (query.ids and "all")})
    days = days_of(_within(chosen.products(user), query))
    if query.ids:
        ranges = [[*map(int, part.split("-"))] for part in query.ids.split(",")]
        days = [day for day in days if any(ids[0] <= day.pk <= ids[-1] for ids in ranges)]
    if not days:
        raise InputError("no product matches")
    if len({(day.receiver, day.simulated, day.date) for day in days}) < len(days):
        raise InputError("a slice takes one version of each day; choose a run, or leading versions")
    require_within_limit([day.links for day in days])
    found = Slice(query, days)
    if query.identifier and query.identifier != found.provenance.identifier:
        raise InputError(
            f"this is not {query.identifier}: the address has been changed, "
            "or some of its days have been withdrawn"
        )
    return found


def _within(products: Products, query: SliceQuery) -> Products:
    start_s, stop_s = query.span_s()
    firsts = [query.first or date.min, day_of(start_s) if query.start else date.min]
    lasts = [query.last or date.max, day_of(stop_s - 1e-6) if query.stop else date.max]
    products = products.filter(date__range=(max(firsts), min(lasts)))
    if query.simulated is None:
        return products
    return products.filter(receiver__simulated=query.simulated)
