"""Where the records are, and what it means to keep one: additions pass, and nothing else does.

All of this folder uses public names only, so that it outlives any change to the private modules.
"""

import json
from pathlib import Path

RECORDS = Path(__file__).parent / "records"
FIRST_RELEASE = "9fc98cf"
RELEASES = sorted(folder.name for folder in RECORDS.glob("*/"))


def recorded(release, name):
    return json.loads((RECORDS / release / f"{name}.json").read_text(encoding="utf-8"))


def entries(name):
    """Each release, with each key of its record of this name."""
    return [(release, key) for release in RELEASES for key in recorded(release, name)]


def breaches(then, now, place=""):
    """A dict may gain keys, and a list items if its old ones stay in order. The rest must equal."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from breaches(value, now[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list):
        rest = iter(now)
        if lost := [item for item in then if item not in now]:
            yield f"{place} has lost {lost}"
        elif not all(item in rest for item in then):
            yield f"{place} was in the order {then}, and is now {now}"
    elif then != now:
        yield f"{place} was {then!r}, and is now {now!r}"


def assert_kept(then, now):
    found = list(breaches(then, now))
    assert not found, "\n".join(found)
