"""Turn a state, which is plain data, into JSON and arrays, and back, without pickle."""

import ipaddress
from array import array
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.inputs.checks import show

_ADDRESSES = [
    getattr(ipaddress, f"IPv{v}{kind}") for v in (4, 6) for kind in ("Address", "Network", "Interface")
]
FROM_TEXT: dict[str, Callable[[str], Any]] = {
    kind.__name__: kind for kind in (UUID, Decimal, Fraction, *_ADDRESSES)
}
FROM_TEXT |= {kind.__name__: kind.fromisoformat for kind in (date, datetime)}


class Encoder:
    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}

    def encode(self, value: Any) -> Any:
        """JSON scalars stand for themselves. Everything else becomes `{kind: content}`."""
        kind = type(value).__name__
        if isinstance(value, np.generic) and value.dtype.kind in "biufUS":
            return self.encode(value.item())
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            self.arrays[name := f"a{len(self.arrays)}"] = value
            return {"ndarray": name}
        for container in (list, tuple, frozenset):
            if isinstance(value, container):
                return {container.__name__: self._each(value)}
        if isinstance(value, dict):
            return {"dict": [self._each(value), self._each(value.values())]}
        if isinstance(value, range):
            return {"range": [value.start, value.stop, value.step]}
        if isinstance(value, array):
            return {"doubles": self.encode(np.array(value))}
        if sparse.issparse(value):
            return {"csr": self._each([value.data, value.indices, value.indptr, value.shape])}
        if isinstance(value, bytes):
            return {"bytes": value.hex()}
        if kind in FROM_TEXT:
            return {"text": [kind, str(value)]}
        raise InputError(f"cannot save the label {show(value)}: use text, real numbers or tuples of them")

    def _each(self, values: Any) -> list[Any]:
        return list(values) if set(map(type, values)) <= {int, str} else [self.encode(v) for v in values]


class Decoder:
    def __init__(self, arrays: Any) -> None:
        self._arrays = arrays

    def decode(self, item: Any) -> Any:
        if not isinstance(item, dict):
            return item
        ((kind, content),) = item.items()
        match kind:
            case "ndarray":
                return self._arrays[content]
            case "dict":
                return dict(zip(map(self.decode, content[0]), map(self.decode, content[1]), strict=True))
            case "range":
                return range(*content)
            case "doubles":
                return array("d", self.decode(content).tolist())
            case "csr":
                *parts, shape = map(self.decode, content)
                return sparse.csr_array(tuple(parts), shape=shape)
            case "bytes":
                return bytes.fromhex(content)
            case "text":
                return FROM_TEXT[content[0]](content[1])
        return {"list": list, "tuple": tuple, "frozenset": frozenset}[kind](map(self.decode, content))
