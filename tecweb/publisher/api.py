from typing import Any

from django.forms import model_to_dict
from django.http import HttpRequest
from ninja import Router, Schema

from tecweb.accounts.access import Needs, Role
from tecweb.publisher.forms import PublisherForm
from tecweb.publisher.models import Publisher
from tecweb.web.forms import cleaned
from tecweb.web.schemas import Strict

router = Router(tags=["Citation"], auth=Needs(Role.VISITOR))


class PublisherOut(Schema):
    institution: str
    contact: str
    licence: str
    doi: str
    address: str


class PublisherChange(Strict):
    institution: str | None = None
    contact: str | None = None
    licence: str | None = None
    doi: str | None = None
    address: str | None = None


@router.get("/publisher", response=PublisherOut)
def get_publisher(request: HttpRequest) -> Any:
    """Who publishes this site's data, and under which licence."""
    return Publisher.get()


@router.patch("/publisher", response=PublisherOut, auth=Needs(Role.ADMINISTRATOR))
def change_publisher(request: HttpRequest, body: PublisherChange) -> Any:
    """An empty text removes what was stated."""
    now = Publisher.get()
    form = PublisherForm(model_to_dict(now) | body.dict(exclude_none=True), instance=now)
    cleaned(form)
    return form.save()
