"""Filtered, sorted and paged lists, alike in every app: for pages and for the API."""

from datetime import date
from functools import cache
from typing import Annotated, Any

import django_tables2 as tables
from django.core.paginator import Paginator
from django.http import HttpRequest
from django.template import Template
from ninja import Field, Schema
from ninja.pagination import PaginationBase, paginate
from pydantic import BeforeValidator, WithJsonSchema

from processing.errors import InputError
from processing.gnss.time import parse_day
from tecweb.web.forms import DAY_HELP

LARGEST_ID = 2**63 - 1
ROWS_PER_PAGE = 50
NUMBER = {"th": {"class": "number"}, "td": {"class": "number"}}
NAME, NOWRAP, PROSE = ({"td": {"class": name}} for name in ("name", "nowrap", "prose"))


class Cell(tables.Column):
    """A column drawn by template code, which sees `record`, `value` and the page's context.

    It is compiled once, where the library's TemplateColumn does so for every cell.
    """

    empty_values = ()

    def __init__(self, code: str, **details: Any) -> None:
        super().__init__(**details)
        self.code = code

    def render(self, record: Any, value: Any, table: tables.Table) -> str:
        with table.context.push(record=record, value=value):
            return _compiled(self.code).render(table.context)


_compiled = cache(Template)


def paged_table(request: HttpRequest, table: tables.Table) -> tables.Table:
    """Sort and page a table as the address says."""
    tables.RequestConfig(request, paginate=False).configure(table)
    table.paginator = Paginator(table.rows, ROWS_PER_PAGE)
    table.page = table.paginator.get_page(request.GET.get(table.prefixed_page_field))
    return table


def _day(value: Any) -> date:
    try:
        return parse_day(str(value))
    except InputError as error:
        raise ValueError(error.cause) from None


# The type of a day in API parameters and bodies.
ApiDay = Annotated[
    date, BeforeValidator(_day), WithJsonSchema({"type": "string", "description": DAY_HELP})
]


class Paging(PaginationBase):
    class Input(Schema):
        limit: int = Field(100, ge=1, le=1000)
        offset: int = Field(0, ge=0, le=10**9)

    class Output(Schema):
        count: int
        next: str | None
        items: list[Any]

    def paginate_queryset(
        self, queryset: Any, pagination: Input, request: HttpRequest, **params: Any
    ) -> dict[str, Any]:
        count = self._items_count(queryset)
        end = pagination.offset + pagination.limit
        query = request.GET.copy()
        query["offset"] = str(end)
        following = request.build_absolute_uri(f"?{query.urlencode()}") if end < count else None
        return {"count": count, "next": following, "items": queryset[pagination.offset : end]}


# Decorates an API operation that returns a queryset or a list.
paged = paginate(Paging)
