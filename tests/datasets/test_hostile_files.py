"""Damaged files raise only `InputError`, and files that blow up are refused under a cap on memory."""

import bz2
import contextlib
import gzip
import io
import lzma
import random
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from pdla_core import InfeasibleError, InputError
from pdla_datasets import load
from pdla_learn import solve
from test_formats import CSV, FRAME, NESTED, PACKED, model, workbook, zipped
from test_readers import mutated
from test_sdp import SDPA
from test_tables import RIGHT, table

TEXTS = [
    SDPA,
    *(table(*RIGHT[k]) for k in (2, 14, 17, 23, 28, 35, 37, 40)),
    "set,cost,elements\nS1,2,x y\nS2,1,y z\n",
    "set,x,y,z,cost\nS1,1,1,0,2\nS2,0,1,1,1\n",
    ",x,y,z\nx,0,2,0\ny,2,0,1\nz,0,1,0\n",
    "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n"
    "~\ta\tb\tc\tlength\t;\n1 2 9 4 ;\n2 3 9 5 ;\n",
    '*Vertices 3\n1 "a" 0.1 0.2\n*Arcs\n1 2 .5\n*Edgeslist\n2 3\n*Matrix\n0 1 0\n0 0 0\n0 0 0\n',
    "(('x y':1,b:2)c:3,d:4)r;",
    '{"graph": {"root": 1}, "nodes": [{"id": 1}, {"id": [2]}], "links": [{"source": 1,'
    ' "target": [2], "w": 2}]}',
    NESTED + "</graphml>",
    '<gexf><graph><nodes><node id="a"/><node id="b"/></nodes><edges>'
    '<edge source="a" target="b"/></edges></graph></gexf>',
    "2 2\n9 10\n9 4\n5\n1 9\n5\n7 1\n",
    "%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n1\n",
    "p sp 9 9\n" + "".join(f"a {v} {v % 9 + 1} 2\n" for v in range(1, 10)) + "c end\n",
    model(" r: 4 y >= 1", rest="Bounds\n x <= 4"),
    "NAME m\nROWS\n N c\n G r\nCOLUMNS\n x c 2 r 1\nRHS\n b r 1\nBOUNDS\n UP u x 4\nENDATA\n",
]


def outcome(path):
    try:
        return load(path)
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_mutated_text(write, text):
    rng = random.Random(1)
    assert load(write("file", text))
    found = [outcome(write("file", mutated(text, rng))) for _ in range(100)]
    assert None in found
    for instance in list(filter(None, found))[:30]:
        with contextlib.suppress(InfeasibleError):
            assert solve(instance).requests == len(instance.requests)


@pytest.mark.parametrize("kind", PACKED)
def test_mutated_bytes(write, kind):
    rng, content, found = random.Random(2), PACKED[kind](CSV), []
    for _ in range(20 if kind == "xlsx" else 200):
        changed = bytearray(content)
        changed[rng.randrange(len(content))] = rng.randrange(256)
        found.append(outcome(write("file", bytes(changed))))
    assert None in found


def changed_workbook(old, new):
    archive = zipfile.ZipFile(io.BytesIO(workbook(Sheet1=FRAME)))
    return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


CAPPED = """
import resource, sys
import pyarrow.parquet
from pdla_core import InputError
from pdla_datasets import load
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (size + 500 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        print(path, len(load(path).requests))
    except InputError as error:
        print(str(error)[:200])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a cap on memory")
def test_bombs(write):
    many, digits = b"1 2\n" * (2**22 + 1), b"1" * 10**6
    cases = {
        "gzip": (gzip.compress(many), "limit"),
        "bzip2": (bz2.compress(bytes(2**25)), "limit"),
        "xz": (lzma.compress(many, preset=0), "limit"),
        "zip": (zipped({"a": many}), "limit"),
        "layers": (gzip.compress(gzip.compress(many)), "limit"),
        "just under": (gzip.compress(many[: 2**22]), " 1"),
        "commas": (gzip.compress(b"a,b" + b"," * 2**21 + b"c"), "limit"),
        "empty columns": (b"," * 50_000 + b"a,b\n" + b"," * 50_000 + b"b,c\n", " 2"),
        "digits": (b"a,b,1\nb,c," + digits + b"x\nc,d,1\n", "not a number"),
        "brackets": (b"a b\nb " + b"(" * 10**6 + b"\n", " 2"),
        "far cell": (changed_workbook(b'r="D7"', b'r="XFD1048576"'), "limit"),
        "padded sheet": (changed_workbook(b"<sheetData>", b"<sheetData>" + b" " * 2**25), "limit"),
        "rows": (pd.DataFrame({"u": 1, "v": 2}, index=range(10**7)).to_parquet(), "limit"),
        "long cells": (
            pd.DataFrame({"u": pd.Categorical.from_codes([0] * 10**5, ["x" * 10**5]), "v": 2}).to_parquet(),
            "limit",
        ),
    }
    paths = [write(name, content) for name, (content, _) in cases.items()]
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, timeout=300)
    assert run.stderr == ""
    assert [
        line
        for line, (_, word) in zip(run.stdout.splitlines(), cases.values(), strict=True)
        if word not in line
    ] == []
