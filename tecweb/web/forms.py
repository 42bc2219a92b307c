"""How forms look, and the fields that several apps need."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, QueryDict

from processing.errors import InputError, SettingError
from processing.gnss.time import parse_day
from processing.settings import Setting, Value, describe
from tecweb.web.text import heading

DAY_HELP = "2010-07-27, day of year 2010-208, or GPS week and day 1594-2."


class Renderer(TemplatesSetting):
    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


def posted(request: HttpRequest) -> QueryDict | None:
    """The data to bind a form to. Unlike `request.POST or None`, an empty post counts."""
    return request.POST if request.method == "POST" else None


def cleaned(form: forms.BaseForm) -> dict[str, Any]:
    """A form's values, or its complaints as an InputError, so that the API checks as pages do."""
    if not form.is_valid():
        causes = (f"{name}: {' '.join(map(str, errors))}" for name, errors in form.errors.items())
        raise InputError(" ".join(causes).replace("__all__: ", ""))
    return form.cleaned_data


class DayField(forms.Field):
    """A day as ISO date, year and day of year, or GPS week and day."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": "YYYY-MM-DD", "title": DAY_HELP, "size": 11, "autocomplete": "off"}

    def to_python(self, value: Any) -> date | None:
        if not str(value or "").strip():
            return None
        try:
            return parse_day(str(value))
        except InputError as error:
            raise forms.ValidationError(error.cause) from None


class SettingField(forms.Field):
    """One setting, checked by its own definition. Left out or blank, it keeps its default."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.unit = setting.unit
        super().__init__(
            required=False,
            label=setting_label(setting),
            help_text=f"{setting.help} {_limits(setting)}".strip(),
            initial=setting.default,
            widget=_widget(setting),
        )

    def prepare_value(self, value: Any) -> str:
        return setting_text(value)

    def to_python(self, value: Any) -> Value:
        if value is None or not (str(value).strip() or self.setting.optional):
            return self.setting.default
        try:
            return self.setting.parse(value)
        except SettingError as error:
            raise forms.ValidationError(error.cause) from None


def setting_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def setting_label(setting: Setting) -> str:
    """Its name in words, without a unit at the end: the unit is shown anyway."""
    stem, _, last = setting.name.rpartition("_")
    return heading(stem if stem and last == setting.unit.lower() else setting.name)


def _limits(setting: Setting) -> str:
    low, high = setting_text(setting.minimum), setting_text(setting.maximum)
    if low and high:
        return f"From {low} to {high}."
    return f"At least {low}." if low else f"At most {high}." if high else ""


def _widget(setting: Setting) -> forms.Widget:
    choices = ("yes", "no") if setting.type is bool else setting.choices
    if choices:
        automatic = [("", "automatic")] if setting.optional else []
        return forms.Select(choices=automatic + [(choice, choice) for choice in choices])
    blank = "automatic" if setting.optional else setting_text(setting.default)
    return forms.TextInput({"placeholder": blank, "autocomplete": "off"})


class SettingsForm(forms.Form):
    """A form with a field for each setting of a settings class, after those it declares."""

    def __init__(self, settings_class: type, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.settings = describe(settings_class)
        self.fields.update({item.name: SettingField(item) for item in self.settings})

    def basic_fields(self) -> list[forms.BoundField]:
        return [self[item.name] for item in self.settings if not item.advanced]

    def advanced_groups(self) -> Mapping[str, Iterable[forms.BoundField]]:
        groups: dict[str, list[forms.BoundField]] = {}
        for item in self.settings:
            if item.advanced:
                groups.setdefault(item.group, []).append(self[item.name])
        return groups

    def has_advanced_errors(self) -> bool:
        return any(item.advanced and item.name in self.errors for item in self.settings)

    def changed_values(self) -> dict[str, Value]:
        """The checked settings that differ from their defaults."""
        given = self.cleaned_data
        return {s.name: given[s.name] for s in self.settings if given[s.name] != s.default}
