"""A slice: the versions of days that a query finds, their rows, and how to cite them."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import groupby, islice
from typing import NamedTuple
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
from tecweb.slices.query import SliceQuery, id_ranges
from tecweb.tec.models import Product
from tecweb.tec.queries import stored
from tecweb.tec.queries.citations import nameless, year_made
from tecweb.tec.queries.selection import Products, label
from tecweb.tec.standing import GRADES, WITH_REJECTED_MARK, Assessment, Publication, grade_from

LONGEST_ADDRESS = 3800  # Mail programs and proxies may not take more.
COUNTED_LINKS = 2_000_000
UNPINNED = dict.fromkeys(("identifier", "layout", "rejected"))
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

    @property
    def grade(self) -> str:
        return grade_from(self.assessment, self.review_state)

    def is_in(self, ranges: list[tuple[int, int]]) -> bool:
        return any(first <= self.pk <= last for first, last in ranges)


class Provenance(NamedTuple):
    identifier: str
    versions: list[str]
    providers: tuple[str, ...]
    software: list[str]
    year: int
    all_published: bool
    doubts: list[str]  # A line for each day that has a caution.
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


def slice_identifier(digests: Iterable[str], query: SliceQuery) -> str:
    """Published identifiers rest on this recipe, so it must never change.

    The columns are not part of it: any of them may be taken from the same links.
    """
    decisive = json.dumps([sorted(digests), query.row_filters()], sort_keys=True)
    return f"slice_{hashlib.sha256(decisive.encode()).hexdigest()[:16]}"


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
            found[day.grade].append(day.pk)
        return {grade: ids for grade, ids in found.items() if ids and grade != Assessment.GOOD}

    @cached_property
    def cautions(self) -> dict[int, str]:
        """By product, what the file warns of. A cited file keeps the verdicts of its time."""
        if self.query.identifier:
            then = id_ranges(self.query.rejected)
            found = {d.pk: "rejected" if d.is_in(then) else d.assessment for d in self.days}
        else:
            found = {day.pk: day.grade for day in self.days}
        return {pk: grade for pk, grade in found.items() if grade != Assessment.GOOD}

    @property
    def receivers(self) -> list[str]:
        return sorted({day.receiver for day in self.days})

    @property
    def stem(self) -> str:
        first, last = self.days[0].date, self.days[-1].date
        mark = WITH_REJECTED_MARK * ("rejected" in self.grades)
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
                    table["caution"] = np.full(len(rows), self.cautions.get(product.pk, ""))
                yield table

    @cached_property
    def provenance(self) -> Provenance:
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
            if caution := self.cautions.get(product.pk):
                doubts.append(" ".join([f"{versions[-1]}: {caution}.", *product.reasons]))
            if product.standing.publication == Publication.SUPERSEDED:
                replaced.append(product.pk)
        name = slice_identifier(digests, self.query)
        credit = tuple(sorted(agencies))
        return Provenance(
            name, versions, credit, sorted(software), year, published, doubts, replaced
        )

    @cached_property
    def lasting_query(self) -> str:
        """It finds these very versions, also when later ones have become current."""
        pinned = self.query.model_copy(update=_PASSING | UNPINNED)
        if (layout := self.query.file_layout()) > 1:
            rejected = [str(pk) for pk, grade in self.cautions.items() if grade == "rejected"]
            pinned.layout, pinned.rejected = layout, ",".join(rejected) or None
        ours = {day.pk for day in self.days}
        # Ranges run over the products that the other filters exclude, which keeps them few.
        rivals = within(Product.objects.all(), pinned).filter(pk__range=(min(ours), max(ours)))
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


def within(products: Products, query: SliceQuery) -> Products:
    start_s, stop_s = query.span_s()
    firsts = [query.first or date.min, day_of(start_s) if query.start else date.min]
    lasts = [query.last or date.max, day_of(stop_s - 1e-6) if query.stop else date.max]
    products = products.filter(date__range=(max(firsts), min(lasts)))
    if query.simulated is None:
        return products
    return products.filter(receiver__simulated=query.simulated)
