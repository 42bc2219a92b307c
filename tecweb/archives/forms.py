"""The forms check for the API too. None of them takes an address."""

import re
from typing import Any

from django import forms
from django.utils import timezone

from processing.errors import InputError
from tecweb.accounts.access import Role, has_role
from tecweb.archives.fetching.needs import Request
from tecweb.archives.fetching.products import BY_NAME, PRODUCTS
from tecweb.archives.fetching.sources import load_sources
from tecweb.archives.models import Schedule
from tecweb.archives.services.folders import allowed_folder
from tecweb.datasets.models import Dataset
from tecweb.datasets.services import create_dataset
from tecweb.runs.kinds import RunKind
from tecweb.web.forms import DayField, SettingsForm
from tecweb.web.text import sentence
from tecweb.web.writing import writing

MOST_RECEIVERS = 200


class ReceiversField(forms.CharField):
    """Names with commas between them, which must be on offer."""

    def __init__(self) -> None:
        super().__init__(
            required=False,
            label="Observations of",
            help_text="Satellites and stations, with commas between them.",
            widget=forms.TextInput({"placeholder": "Swarm A, CHAMP, ZIMM", "autocomplete": "off"}),
        )

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        text = super().clean(self.prepare_value(value))
        names = list(filter(None, map(str.strip, re.split("[,;]", text))))
        if len(names) > MOST_RECEIVERS:
            raise forms.ValidationError(f"Name at most {MOST_RECEIVERS} receivers.")
        try:
            return list(load_sources().receivers(names)) if names else []
        except InputError as error:
            raise forms.ValidationError(sentence(error)) from None


def _products_field(label: str, help_text: str) -> forms.MultipleChoiceField:
    titles = {name: PRODUCTS[name].title for name in BY_NAME} | {
        "receiver-orbit": "receiver’s orbit"
    }
    return forms.MultipleChoiceField(
        required=False,
        label=label,
        help_text=help_text,
        choices=[(name, title[0].upper() + title[1:]) for name, title in titles.items()],
        widget=forms.CheckboxSelectMultiple,
    )


class FetchForm(forms.Form):
    receivers = ReceiversField()
    first = DayField(required=False, label="First day", help_text="Also as 2010-208 or 1594-2.")
    last = DayField(required=False, label="Last day")
    products = _products_field("Only these products", "Leave all empty to get what the days lack.")

    def request(self) -> Request:
        given = self.cleaned_data
        lists = (tuple(given["receivers"]), tuple(given["products"]))
        return Request(given["first"], given["last"], *lists)


class RecipeForm(forms.ModelForm):
    """All of a schedule but its kind and settings."""

    dataset = forms.ModelChoiceField(
        Dataset.objects.all(),
        required=False,
        empty_label="A new one of this name",
        help_text="New files go here. Days that it has already are processed too.",
    )
    folder = forms.CharField(
        required=False,
        max_length=1000,
        label="Watch a folder",
        help_text="On the server, under TECWEB_DATA_ROOTS.",
    )
    receivers = ReceiversField()
    products = _products_field("Also fetch", "Besides what the days lack.")
    first = DayField(required=False, label="First day", help_text="Optional; also as 2010-208.")
    last = DayField(required=False, label="Last day", help_text="Leave it empty to go on for ever.")
    days_back = forms.IntegerField(
        min_value=0,
        max_value=366,
        initial=21,
        label="Look back (days)",
        help_text="For late files and better products. Final orbits take up to 20 days.",
    )
    every_minutes = forms.IntegerField(
        min_value=1, max_value=44640, initial=60, label="Check every (minutes)"
    )

    class Meta:
        model = Schedule
        fields = (
            *("name", "dataset", "folder", "fetch", "receivers", "products"),
            *("first", "last", "days_back", "every_minutes", "publish"),
        )
        labels = {
            "fetch": "Fetch from the archives",
            "publish": "Publish each run as it ends",
        }
        help_texts = {"publish": "Days that are bad, withdrawn or clearly worse are held back."}

    def __init__(self, *args: Any, user: Any, kind: RunKind, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user, self.kind = user, kind
        if self.instance.pk:
            del self.fields["dataset"]
        if not has_role(user, Role.ADMINISTRATOR):
            del self.fields["folder"]

    def clean_folder(self) -> str:
        text = self.cleaned_data["folder"]
        try:
            return text if text in ("", self.instance.folder) else str(allowed_folder(text))
        except InputError as error:
            raise forms.ValidationError(sentence(error)) from None

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if given.get("dataset", True) is None:
            del given["dataset"]
        if not given["fetch"] and (given.get("receivers") or given.get("products")):
            self.add_error("fetch", "Switch this on, or name no observations and products.")
        if given.get("receivers") and self.kind.name != "tec":
            self.add_error("receivers", "Only a TEC schedule uses observations.")
        try:
            Request(given.get("first"), given.get("last")).check()
        except InputError as error:
            self.add_error("first", sentence(error))
        return given

    def require_source(self) -> None:
        """A dataset that has files is one, since somebody evidently fills it."""
        schedule = self.instance
        dataset = schedule.dataset if schedule.pk else self.cleaned_data.get("dataset")
        if not (schedule.has_source or (dataset and dataset.files.exists())):
            fetch = "name whose observations to fetch" if self.kind.name == "tec" else "fetch"
            folder = "watch" if "folder" in self.fields else "ask an administrator to watch"
            raise InputError(
                f"this schedule would never get a file: {fetch}, choose a dataset that has "
                f"files, or {folder} a folder"
            )

    @writing()
    def save_with(self, settings: dict[str, Any]) -> Schedule:
        self.kind.settings_from(settings)
        schedule = self.instance
        if not schedule.pk:
            schedule.kind, schedule.created_by = self.kind.name, self.user
            named = self.cleaned_data.get("dataset")
            schedule.dataset = named or create_dataset(schedule.name, self.user)
        schedule.settings, schedule.next_check_at = settings, timezone.now()
        schedule.save()
        return schedule


def settings_form(kind: RunKind, *args: Any, **kwargs: Any) -> SettingsForm:
    return SettingsForm(kind.settings_class, *args, prefix="set", **kwargs)


class FolderForm(forms.Form):
    folder = forms.CharField(max_length=1000, label="Folder on the server")
