"""The filters on DCBs and reviews. On a list of days, the first choose those with such a DCB."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from django.db.models import Exists, OuterRef, QuerySet
from ninja import Field, Schema
from pydantic import AfterValidator

from processing.tec.dcb.settings import METHOD_NAMES
from tecweb.tec.models import PUBLISHED, Dcb, Review
from tecweb.tec.queries import verdicts
from tecweb.tec.queries.selection import Products, Selection
from tecweb.web.lists import LARGEST_ID
from tecweb.web.parameters import ApiSystem, one_of, text_schema


def _signal_pair(given: str) -> str | None:
    if given and not re.fullmatch("C[1-9][A-Z]?-C[1-9][A-Z]?", given.upper()):
        raise ValueError("write two codes by their RINEX 3 names, such as C1W-C2W for P1-P2")
    return given.upper() or None


Signals = Annotated[str, AfterValidator(_signal_pair), text_schema("Such as C1W-C2W.")]
Method: Any = one_of([*METHOD_NAMES, PUBLISHED])


class SeriesFilter(Schema):
    system: ApiSystem | None = None
    signals: Signals | None = None

    def conditions(self) -> dict[str, Any]:
        names = ("system", "signals", "method", "adopted")
        return {n: value for n in names if (value := getattr(self, n, None)) is not None}

    def admits(self, dcb: Mapping[str, Any]) -> bool:
        return all(dcb[name] == value for name, value in self.conditions().items())


class DcbSelection(SeriesFilter, Selection):
    method: Method | None = None
    adopted: bool | None = Field(None, description="Whether it is the DCB that the links use.")

    def products(self, user: Any) -> Products:
        found = super().products(user)
        dcbs = Dcb.objects.filter(product=OuterRef("pk"), **self.conditions())
        return found.filter(Exists(dcbs)) if self.conditions() else found


class ReviewSelection(DcbSelection):
    product: int | None = Field(None, ge=1, le=LARGEST_ID)
    state: Literal["accepted", "flagged", "rejected"] | None = None
    reviewer: str | None = None

    def reviews(self, user: Any) -> QuerySet[Review]:
        own = self.model_dump(include={"product", "state", "reviewer"}, exclude_none=True)
        return verdicts.trail(self, user).filter(**own)
