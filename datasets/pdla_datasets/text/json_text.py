"""A file's text as JSON, with no repeated key and no deep nesting."""

import json
import re
from typing import Any

from pdla_core.inputs.checks import show

from .source import Source


def as_json(source: Source) -> Any:
    """Return the file's JSON value, or None if it is a table."""
    if source.grid:
        return None
    if not re.match(r'\s*+(\{\s*["}]|\[\s*[\[\]{"\d-])', source.text) and ".json" not in source.name:
        return None

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value and found[key] != value:
                source.fail(None, f"the key {show(key)} is repeated, with another value")
        return found

    if re.search(r"(?:\[\s*+){50}", source.text):
        source.fail(1, "the JSON is nested too deeply")
    try:
        data = json.loads(
            source.text, object_pairs_hook=without_repeats, parse_int=lambda s: int(s) if len(s) < 99 else s
        )
    except json.JSONDecodeError as error:
        source.fail(error.lineno, f"this is not valid JSON: {error.msg}")
    except RecursionError:
        source.fail(1, "the JSON is nested too deeply")
    if not isinstance(data, list | dict):
        source.fail(1, "expected a JSON list or object")
    return data
