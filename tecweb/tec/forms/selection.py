"""What the forms that choose days share. They end in a `Selection`, as the API does."""

from collections.abc import Sequence
from typing import Any, ClassVar

from django.http import QueryDict

from processing.gnss.signals import SYSTEM_NAMES
from processing.tec.links.settings import SYSTEMS
from tecweb.datasets.models import Receiver
from tecweb.runs.receiver_names import label, likeliest, receivers_named
from tecweb.tec.api.filters import DcbSelection
from tecweb.tec.forms.chooser import ReceiversField
from tecweb.tec.queries.selection import Selection
from tecweb.web.filters import FilterForm, hidden
from tecweb.web.forms import DayField
from tecweb.web.text import printable

SYSTEM_CHOICES = [("", "automatic"), *((letter, SYSTEM_NAMES[letter]) for letter in SYSTEMS)]


class SelectionForm(FilterForm):
    """`receivers` are those that the reader may see.

    A link from a member may name others. They are passed over, and `unknown` says so.
    """

    schema: ClassVar[type[Selection]] = DcbSelection

    receiver: Any = ReceiversField()
    first = DayField(label="From", required=False)
    last = DayField(label="To", required=False)
    run = hidden()

    def __init__(self, given: QueryDict, receivers: Sequence[Receiver], **defaults: Any) -> None:
        super().__init__(given, **defaults)
        by_label = {label(one): one for one in receivers}
        field: Any = self.fields["receiver"]
        field.choices = [(name, name) for name in by_label]
        names = list(filter(None, self.address.getlist("receiver")))
        found = {
            name: [by_label[name]] if name in by_label else receivers_named([name], receivers)
            for name in names
        }
        self.chosen = list(dict.fromkeys(one for own in found.values() for one in own))
        self.unknown = {
            printable(name, 60): likeliest(name, receivers) for name in found if not found[name]
        }
        # Without any name the filter would select everything.
        self.address.setlist("receiver", [*map(label, self.chosen)] or names)
