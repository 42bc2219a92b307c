from typing import Annotated, Any, Literal

from django.http import HttpRequest
from ninja import Field, Query, Router, Status

from tecweb.accounts.access import Needs, Role
from tecweb.tec.api.filters import ReviewSelection
from tecweb.tec.schemas import ReviewOut
from tecweb.tec.services import reviews
from tecweb.web.lists import LARGEST_ID, paged
from tecweb.web.schemas import Strict

router = Router(tags=["Reviews"], auth=Needs(Role.VISITOR))

Id = Annotated[int, Field(ge=1, le=LARGEST_ID)]
Verdict = Literal["accepted", "flagged", "rejected"]


class ReviewIn(Strict):
    products: list[Id] = Field(min_length=1, max_length=reviews.MOST_AT_ONCE)
    state: Verdict
    comment: str = Field(
        "", max_length=reviews.LONGEST_COMMENT, description="Needed to flag or reject."
    )


@router.get("/reviews", response=list[ReviewOut])
@paged
def list_reviews(request: HttpRequest, selection: Query[ReviewSelection]) -> Any:
    """The audit trail. The queue is `/products?suspicious=true&review=unreviewed`."""
    return selection.reviews(request.user)


@router.post("/reviews", response={201: list[ReviewOut]}, auth=Needs(Role.REVIEWER))
def create_reviews(request: HttpRequest, body: ReviewIn) -> Any:
    """Give one verdict on one or many products. A review is never changed or deleted."""
    return Status(201, reviews.review(body.products, body.state, body.comment, request.user))
