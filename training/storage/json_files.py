"""The JSON files of a run folder, and the number of their format."""

import json
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from policies.atomic import write_atomically

FORMAT = 1
MANIFEST = "run.json"


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, json.dumps(value, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """A JSON file of a run folder, in a format that this version knows."""
    try:
        value = json.loads(path.read_bytes())
        newer = value["format"] > FORMAT
    except FileNotFoundError:
        raise InputError(f"{path.parent} is not a whole run folder: it has no {path.name}.") from None
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error!r}.") from None
    if newer:
        raise InputError(
            f"{path} has format {value['format']}, from a newer econ-env. This one reads up to format "
            f"{FORMAT}. Upgrade econ-env to open it."
        )
    return value
