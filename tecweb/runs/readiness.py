"""What stops planned days from running that their kind's plan cannot know."""

from collections.abc import Sequence
from dataclasses import replace

from tecweb.datasets import losses
from tecweb.datasets.models import Receiver
from tecweb.runs.kinds import DaySpec
from tecweb.runs.models import Run


def with_losses(specs: Sequence[DaySpec]) -> list[DaySpec]:
    gone = losses.lost({sha256 for spec in specs for sha256 in spec.inputs})
    return [
        replace(spec, missing=[*spec.missing, *(gone[key] for key in spec.inputs if key in gone)])
        for spec in specs
    ]


def contradictions(run: Run, specs: Sequence[DaySpec]) -> dict[str, str]:
    """By receiver: how the run's `mission` contradicts what is known of where it is."""
    mission = run.settings.get("mission")
    names = {spec.receiver for spec in specs} if mission else ()
    found = {}
    for receiver in Receiver.objects.filter(name__in=names, simulated=run.simulated):
        if mission == "station" and receiver.spaceborne:
            found[receiver.name] = "the preset is for a ground station, but this is a satellite"
        elif mission != "station" and receiver.is_on_the_ground():
            found[receiver.name] = "the preset is for a satellite, but this is a ground station"
    return found
