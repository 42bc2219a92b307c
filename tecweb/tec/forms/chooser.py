"""The choice of receivers: a row of boxes for a few, and search and a map for many."""

from typing import Any

from django import forms

MOST_IN_A_ROW = 12


class Chooser(forms.CheckboxSelectMultiple):
    """static/tecweb/js/chooser.js adds the search and the map. `single` takes one receiver."""

    template_name = "tec/parts/chooser.html"

    def __init__(self, single: bool, unchosen: str) -> None:
        super().__init__()
        self.single, self.unchosen = single, unchosen

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        chosen = set(value or ())
        names = [(choice, choice in chosen) for choice, _ in self.choices]
        return {
            "name": name,
            "names": names,
            "chosen": [choice for choice, ticked in names if ticked],
            "longest": max((len(choice) for choice, _ in names), default=0),
            "many": len(names) > MOST_IN_A_ROW,
            "type": "radio" if self.single else "checkbox",
            "unchosen": self.unchosen,
        }


class ReceiversField(forms.MultipleChoiceField):
    """`unchosen` tells what the page shows while no receiver is ticked."""

    def __init__(self, single: bool = False, unchosen: str = "All") -> None:
        label = "Receiver" if single else "Receivers"
        super().__init__(label=label, required=False, widget=Chooser(single, unchosen))

    def valid_value(self, value: Any) -> bool:
        """`SelectionForm` reports the names that it does not know."""
        return True
