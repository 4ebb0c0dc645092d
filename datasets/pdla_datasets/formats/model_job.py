"""Read an MPS or LP file with HiGHS. See `pdla_core/offline/process.py` for what a job is."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np


def read(tell: Any, text: str, suffix: str) -> dict[str, Any]:
    import highspy

    solver = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{suffix}")
        log = Path(folder, "log")
        path.write_text(text, encoding="utf-8")
        for name, value in (("log_to_console", False), ("log_file", str(log)), ("small_matrix_value", 1e-12)):
            solver.setOptionValue(name, value)
        failed = solver.readModel(str(path)) == highspy.HighsStatus.kError
        solver.setOptionValue("log_file", "")
        lines = log.read_text(errors="replace").replace(str(path), "the file").splitlines()
    found: dict[str, Any] = {
        "failed": failed,
        "complaints": [line for line in lines if line.startswith(("ERROR", "WARNING"))],
    }
    lp = solver.getLp()
    matrix = lp.a_matrix_
    for name in ("col_cost", "col_lower", "col_upper", "row_lower", "row_upper"):
        found[name] = np.array(getattr(lp, f"{name}_"), dtype=float)
    return found | {
        "columns": (
            np.array(matrix.value_, float),
            np.array(matrix.index_, int),
            np.array(matrix.start_, int),
        ),
        "col_names": lp.col_names_,
        "row_names": lp.row_names_,
        "kinds": [kind.name for kind in lp.integrality_],
        "maximise": lp.sense_ == highspy.ObjSense.kMaximize,
        "offset": lp.offset_,
        "quadratic": solver.getHessianNumNz() > 0,
    }
