"""A forecast inside an advice file: as a JSON object, or as comment lines of a CSV file."""

import re
from typing import Any
from urllib.parse import quote, unquote

from pdla_core import Forecast, InputError, Premises
from pdla_core.inputs.checks import show
from pdla_datasets.problems.matching import Matcher
from pdla_datasets.problems.requests import Requests
from pdla_datasets.text.source import Source

# Labels are percent-encoded, so that a line stays one harmless cell in a spreadsheet.
LINE = re.compile(r'^"?# forecast (count|request) ([^\s,;"]+)([^\r\n\t,;"]*)', re.MULTILINE)
KINDS: dict[str, tuple[Any, str, tuple[str, ...]]] = {  # by key: the class, and its fields beside `requests`
    "forecast": (Forecast, "count", ("weights",)),
    "premises": (Premises, "take_up", ("penalty", "until")),
}


def as_fields(forecast: Forecast) -> dict[str, Any]:
    """For a forecast whose requests list labels."""
    requests = [list(request) for request in forecast.requests]
    weights = [1] * len(requests) if forecast.weights is None else forecast.weights.tolist()
    return {"count": forecast.count, "requests": requests, "weights": weights}


def as_comments(forecast: Forecast) -> str:
    fields = as_fields(forecast)
    lines = [f"# forecast count {fields['count']!r}\n"]
    for weight, request in zip(fields["weights"], fields["requests"], strict=True):
        labels = "".join(f" {quote(str(label), safe='', errors='surrogatepass')}" for label in request)
        lines.append(f"# forecast request {weight!r}{labels}\n")
    return "".join(lines)


def from_comments(source: Source) -> dict[str, Any]:
    fields: dict[str, Any] = {"requests": [], "weights": []}
    for kind, written, labels in LINE.findall(source.text):
        number = source.amount("the forecast", written, "its count" if kind == "count" else "a weight")
        if kind == "count":
            fields["count"] = number
        else:
            fields["weights"].append(number)
            fields["requests"].append(
                [unquote(text, errors="surrogatepass") for text in labels.split(" ")[1:]]
            )
    return fields


def read_forecast(source: Source, fields: Any, matcher: Matcher, form: Requests, key: str) -> Forecast:
    """Read a forecast or premises from the fields of a JSON object. `key` is one of `KINDS`."""
    kind, needed, optional = KINDS[key]
    place = f"the {key}"

    def spelt(number: int, request: Any) -> Any:
        try:
            return form.read(request, matcher)
        except ValueError as error:
            source.fail(place, f"request {number} {error}")

    if not isinstance(fields, dict) or not isinstance(fields.get("requests"), list) or needed not in fields:
        source.fail(place, f"it needs a {needed!r} and a list of 'requests'")
    *known, last = map(repr, keys := (needed, "requests", *optional))
    if others := sorted(fields.keys() - keys):
        source.fail(place, f"its keys are {', '.join(known)} and {last}, not {show(others[0])}")
    requests = [spelt(*numbered) for numbered in enumerate(fields["requests"])]
    try:
        return kind(**fields | {"requests": requests})
    except InputError as error:
        source.fail(place, str(error))
