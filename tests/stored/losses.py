"""What a release gave that today's code no longer gives. Additions are no loss."""

import math

# Sums and libm differ in the last digits of float64 between machines.
TOLERANCE = 1e-9
# These may only rise or only fall. Null is no limit.
MAY_RISE = {"format_version", "maximum", "exclusiveMaximum", "maxLength", "maxItems"}
MAY_FALL = {"minimum", "exclusiveMinimum", "minLength", "minItems"}


def losses(old, new, path=()):
    """Yield a line for each."""
    key, place = path[-1] if path else "", " > ".join(map(str, path))
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from losses(value, new[name], (*path, name))
            else:
                yield f"{place} > {name} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if key == "demands":
            yield from (f"{place}: now also {name}" for name in new if name not in old)
        elif key == "positions":
            yield from [f"{place}: {old} became {new}"] * (new[: len(old)] != old)
        else:
            yield from _lost_items(old, new, path)
    elif not _holds(key, old, new):
        yield f"{place}: {old!r:.100} became {new!r:.100}"


def _lost_items(old, new, path):
    """The old items must come in their old order; new ones may stand between them."""
    rest = iter(new)
    for index, item in enumerate(old):
        if not any(not any(losses(item, other, (*path, index))) for other in rest):
            likely = losses(item, new[index], (*path, index)) if index < len(new) else iter(())
            yield next(likely, f"{' > '.join(map(str, path))}: {item!r:.100} is gone")
            return


def _holds(key, old, new):
    if key in MAY_RISE | MAY_FALL and isinstance(old, int | float | None):
        if old is None or new is None:
            return new is None and key != "format_version"
        return new >= old if key in MAY_RISE else new <= old
    if isinstance(old, float) and type(new) in (int, float):
        same = math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        return same or (math.isnan(old) and math.isnan(new))
    return old == new and isinstance(old, bool) == isinstance(new, bool)
