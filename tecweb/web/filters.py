"""A page reads the filters in its address with the schema of its API operation.

The form only lays them out. So both take the same names and spellings, refuse the same mistakes
in the same words, and select the same rows.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, ClassVar, get_origin

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, QueryDict
from ninja import Schema
from pydantic import ValidationError

from tecweb.web.parameters import address_faults, value_faults
from tecweb.web.text import heading, sentence

# Mail programs and social networks append these to links.
TRACKING = re.compile(r"utm_\w+|fbclid|gclid|igshid|msclkid|mc_[ce]id")
YES_OR_NO = [("", "any"), ("true", "yes"), ("false", "no")]
_OF_TABLES = ("page", "sort")


def menu(label: str, choices: Any, **details: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, required=False, **details)


def any_of(label: str, words: Iterable[str]) -> forms.ChoiceField:
    return menu(label, [("", "any"), *((word, word) for word in words)])


def text(label: str) -> forms.CharField:
    return forms.CharField(label=label, required=False)


def hidden() -> forms.CharField:
    return forms.CharField(required=False, widget=forms.HiddenInput)


class FilterForm(forms.Form):
    """Once valid, `filters` is the address as an instance of `schema`.

    A filter without a field gets one when the address names it, so none acts unseen. Fields that
    the schema lacks are the page's own. `defaults` fill in what the address leaves out.
    """

    schema: ClassVar[type[Schema]]
    no_filter: ClassVar[Mapping[str, str]] = {}  # By name, the page's word for leaving it out.
    other_parameters: ClassVar[Collection[str]] = ()

    filters: Any

    def __init__(self, given: QueryDict, request: HttpRequest | None = None, **defaults: Any):
        self.request, self.address = request, given.copy()
        for name, value in defaults.items():
            self.address.setlistdefault(name, value if isinstance(value, list) else [value])
        super().__init__(self.address)
        for name in self.schema.model_fields:
            if name not in self.fields and any(self.address.getlist(name)):
                self.fields[name] = text(heading(name))
                self.fields[name].widget.attrs["size"] = 8

    def select(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        """For a `FilterSchema`. An address that is not understood selects nothing."""
        return self.filters.filter(rows) if self.is_valid() else rows.none()

    def full_clean(self) -> None:
        faults = self._read()
        super().full_clean()
        for name, cause in faults.items():
            if name in self.fields and not self[name].is_hidden:
                self.errors.pop(name, None)
                self.add_error(name, sentence(cause))
            else:
                self.add_error(None, f"This address is not understood. {name}: {cause}")

    def _read(self) -> dict[str, str]:
        """Set `filters`, and return what is wrong, by parameter."""
        known = self.schema.model_fields
        lists = {name for name, one in known.items() if get_origin(one.annotation) is list}
        given = {
            name: kept
            for name, values in self.address.lists()
            if (kept := [v for v in values if v and v != self.no_filter.get(name)])
            and not TRACKING.fullmatch(name)
        }
        own = [name for name in (*self.fields, *self.other_parameters) if name not in known]
        names = [*known, *own, *_OF_TABLES]
        faults = dict(address_faults(given, names, {*lists, *own}))
        values = {n: v if n in lists else v[0] for n, v in given.items() if n in known}
        try:
            self.filters = self.schema.model_validate(values, context={"request": self.request})
        except ValidationError as error:
            return faults | dict(value_faults([dict(one) for one in error.errors()], known))
        for name, value in self.filters.model_dump(mode="json", include=set(values)).items():
            self._show(name, value)
        return faults

    def _show(self, name: str, value: Any) -> None:
        """A menu must offer what the address chose, also where it is spelt another way."""
        field = self.fields.get(name)
        if isinstance(field, forms.ChoiceField) and not isinstance(value, list):
            word = value if isinstance(value, str) else str(value).lower().removesuffix(".0")
            self.address[name] = word
            if not field.valid_value(word):
                field.choices = [*field.choices, (word, word)]  # type: ignore[misc]
