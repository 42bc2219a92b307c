"""Which products a page or an API call is about. Both describe them with the same parameters."""

import re
from typing import Any, Literal

from django.db.models import BigIntegerField, Exists, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Cast
from django.shortcuts import get_object_or_404
from ninja import Field, Schema

from tecweb.accounts.access import Role, has_role, visible
from tecweb.datasets.models import Receiver
from tecweb.runs.receiver_names import ApiReceiver, label, receivers_named
from tecweb.tec.models import Product
from tecweb.tec.standing import COUNTED, PUBLIC, SUSPICIOUS, Assessment, ReviewState
from tecweb.web.lists import LARGEST_ID, ApiDay

Products = QuerySet[Product]

NOT_REJECTED = "not-rejected"
NOT_BAD = "not-bad"
ANY = "any"


class Selection(Schema):
    receiver: list[ApiReceiver] = Field(
        default=[], description="A name, such as GRACE B or GRACE-B; may be repeated."
    )
    first: ApiDay | None = None
    last: ApiDay | None = None
    quality: int | None = Field(
        default=None, ge=0, le=5, description="The lowest quality to include."
    )
    assessment: Assessment | Literal["not-bad", "any"] | None = Field(
        default=None,
        description="A rejected day passes for neither good, doubtful nor not-bad, "
        "unless review asks for it.",
    )
    review: ReviewState | Literal["not-rejected", "any"] | None = None
    suspicious: bool | None = None
    spaceborne: bool | None = Field(default=None, description="Only in orbit, or on the ground.")
    run: int | None = Field(
        default=None, ge=1, le=LARGEST_ID, description="Only this run's versions."
    )
    version: Literal["leading", "current", "all"] | None = Field(
        default=None,
        description="leading: each day's current version, or its newest if none is published. "
        "current: only the published of those. The default is leading, or all if a run is named.",
    )

    def parameters(self) -> list[tuple[str, str]]:
        """The same selection as the query of an address."""
        given = self.model_dump(mode="json", exclude_none=True, exclude={"receiver"})
        names = [("receiver", name) for name in self.receiver]
        return names + [
            (name, str(value).lower() if isinstance(value, bool) else str(value))
            for name, value in given.items()
        ]

    def products(self, user: Any) -> Products:
        version = self.version or ("all" if self.run else "leading")
        conditions = {
            "receiver__in": receivers_named(self.receiver) if self.receiver else None,
            "receiver__spaceborne": self.spaceborne,
            "date__gte": self.first,
            "date__lte": self.last,
            "quality__gte": self.quality,
            "run": self.run,
            "leading": None if version == "all" else True,
        }
        given = {name: value for name, value in conditions.items() if value is not None}
        found = visible_products(user).filter(**given)
        if version == "current":
            found = found.filter(PUBLIC)
        if self.assessment == NOT_BAD:
            found = found.exclude(assessment=Assessment.BAD)
        elif self.assessment not in (None, ANY):
            found = found.filter(assessment=self.assessment)
        wants_usable_days = self.assessment not in (None, ANY, Assessment.BAD)
        if self.review == NOT_REJECTED or (wants_usable_days and not self.review):
            found = found.filter(COUNTED)
        elif self.review not in (None, ANY):
            found = found.filter(review_state=self.review)
        if self.suspicious is not None:
            found = found.filter(SUSPICIOUS) if self.suspicious else found.exclude(SUSPICIOUS)
        return found

    def to_review(self, user: Any) -> Products:
        """With the versions that are held back, since one may be waiting for a verdict."""
        if self.version or self.run:
            return self.products(user)
        every = self.model_copy(update={"version": "all"}).products(user)
        return every.filter(Q(leading=True) | Q(held_back=True, run__archived_at=None))

    def counted(self, user: Any) -> Products:
        """For what sums over days: without the rejected ones, unless `review` asks for them."""
        products = self.products(user)
        return products if self.review else products.filter(COUNTED)


def visible_products(user: Any) -> Products:
    products = visible(Product.objects.all(), user, run="run")
    return products if has_role(user, Role.VIEWER) else products.filter(PUBLIC)


def product_for(user: Any, pk: int) -> Product:
    products = visible_products(user).select_related("day", "run", "receiver")
    return get_object_or_404(products.defer("run__summary"), pk=pk)


def for_lists(products: Products) -> Products:
    """With all that a row shows, in a constant number of queries."""
    rows = products.select_related("receiver", "run").prefetch_related("dcbs")
    return rows.defer("adoptions", "run__summary", "run__settings", "run__given")


def last_of_each(products: Products) -> QuerySet[Any, Any]:
    """A subquery for the id of each receiver's last product."""
    last = products.filter(receiver=OuterRef("pk")).order_by("-date").values("pk")[:1]
    # Where nothing can match, Django writes a bare NULL, which PostgreSQL takes for text.
    return Receiver.objects.annotate(last=Cast(Subquery(last), BigIntegerField())).values("last")


def receivers_with_products(user: Any) -> list[Receiver]:
    own = visible_products(user).filter(receiver=OuterRef("pk"))
    return list(Receiver.objects.filter(Exists(own)))


def latest_receiver(user: Any, run: str | None = None) -> list[str]:
    """What a page shows when no receiver is named: one of the newest run, or of this run."""
    products = visible_products(user).order_by("-id").select_related("receiver")
    if run and re.fullmatch("[0-9]{1,18}", run):
        products = products.filter(run=int(run))
    return [label(product.receiver) for product in products[:1]]
