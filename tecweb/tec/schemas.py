"""Products, DCBs and reviews as JSON, for the API and for a download's manifest."""

from datetime import date, datetime
from typing import Any, Literal

from ninja import Field, Schema

from tecweb.tec.models import Product
from tecweb.tec.queries import stored
from tecweb.tec.standing import Assessment, Publication, ReviewState


class StandingOut(Schema):
    grade: Literal["good", "doubtful", "bad", "rejected"] = Field(
        description="The assessment, unless a reviewer has rejected the day."
    )
    assessment: Assessment
    verdict: ReviewState
    publication: Publication


class DcbOut(Schema):
    system: str
    signals: str
    method: str = Field(description="Or published, for the value in the input file named by note.")
    adopted: bool
    tecu: float
    ns: float
    sigma_tecu: float | None
    raw_tecu: float | None = Field(description="The day's own value, before the step across days.")
    raw_ns: float | None
    quality: int | None
    origin: str = Field(description="If adopted: daily, average, median or extrapolated.")
    note: str
    pairs: int | None
    own_datum: bool = Field(description="If so, it cannot be compared with published values.")


class DcbOfDay(DcbOut):
    product: int = Field(alias="product_id")
    run: int = Field(alias="product.run_id")
    receiver: str = Field(alias="product.receiver.name")
    simulated: bool = Field(alias="product.receiver.simulated")
    day: date = Field(alias="product.date")
    negative_links: int = Field(
        alias="product.negative_links", description="With the adopted DCBs."
    )
    local_time_h: float | None = Field(alias="product.local_time_h")
    f107_sfu: float | None = Field(alias="product.f107_sfu")
    review_state: ReviewState = Field(alias="product.review_state")
    assessment: Assessment = Field(alias="product.assessment")
    standing: StandingOut = Field(alias="product.standing")


class ReviewOut(Schema):
    id: int
    product: int = Field(alias="product_id")
    state: ReviewState
    comment: str
    reviewer: str
    created_at: datetime
    carried_from: int | None = Field(
        alias="carried_from_id", description="The identical product that was judged, if another."
    )


class ProductOut(Schema):
    id: int
    receiver: str = Field(alias="receiver.name")
    simulated: bool = Field(alias="receiver.simulated")
    date: date
    run: int = Field(alias="run_id")
    standing: StandingOut
    version: Literal["current", "superseded", "unpublished"]
    held_back: bool = Field(description="Its run is published, but this day was left out.")
    assessment: Assessment
    reasons: list[str] = Field(description="Why the day is not good.")
    hours_covered: float | None = Field(alias="hours")
    links: int
    negative_links: int
    quality: int = Field(description="From 5 down to 0; it counts only links with negative TEC.")
    local_time_h: float | None = Field(description="Of the orbit's ascending node.")
    f107_sfu: float | None
    suspicion: str = Field(description="Why the day is in the reviewers' queue, if it is.")
    review_state: ReviewState
    dcbs: list[DcbOut]


class SegmentDcbOut(Schema):
    system: str
    signals: str
    method: str
    origin: str
    tecu: float
    ns: float
    sigma_tecu: float
    quality: int
    links: int


class SegmentOut(Schema):
    segment: int
    start: str = Field(description="GPS time, in ISO 8601.")
    end: str
    cause: str = Field(description="Why it begins; the first has none.")
    announced: bool = Field(description="False for a step that only the observations show.")
    dcb: list[SegmentDcbOut] = Field(description="Those that its links use.")


class ProductDetail(ProductOut):
    segments: list[SegmentOut] = Field(
        description="Empty unless the day is split; dcbs then has each pair's largest segment."
    )
    reviews: list[ReviewOut] = Field(description="The latest first.")
    software_version: str = Field(alias="run.software_version")
    settings: dict[str, Any] = Field(alias="run.settings")
    inputs: list[dict[str, str]]
    warnings: list[str]

    @staticmethod
    def resolve_segments(product: Product) -> Any:
        return stored.summary_of(product).segment_rows()

    @staticmethod
    def resolve_inputs(product: Product) -> Any:
        return product.day.summary["inputs"]

    @staticmethod
    def resolve_warnings(product: Product) -> Any:
        return product.day.summary["warnings"]
