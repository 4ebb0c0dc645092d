"""MatrixMarket coordinate files. A square matrix is a graph; any other is set cover, a row to an element.

scipy's reader refuses the single `%` banner that Network Repository writes, so this one reads the lines.
"""

import numpy as np

from pdla_core.inputs.checks import LARGEST, SMALLEST, show
from pdla_datasets.instance import Instance
from pdla_datasets.text.source import PLAIN, WHOLE, Source
from pdla_graphs.columns import NUMBER

from .draft import Draft, GraphDraft, Links, set_cover

FIELDS = ("pattern", "real", "double", "integer", "unsigned-integer")


def _entries(source: Source) -> tuple[int, int, Links, bool]:
    """Return the shape, the entries, and whether each stands for its mirror image too."""
    first, banner = next(source.rows(), (1, []))
    layout, field, symmetry = [*(word.lower() for word in banner[2:5]), "", "", ""][:3]
    if layout not in ("coordinate", "array") or field not in FIELDS:
        source.fail(
            first, "expected the banner '%%MatrixMarket matrix coordinate' and pattern, real or integer"
        )
    top, header = next(source.rows(("%",)), (first, []))
    if len(header) != (3 if layout == "coordinate" else 2):
        source.fail(top, "expected the numbers of rows, columns and entries")
    height = source.size(top, header[0], "rows")
    width = source.size(top, header[1], "columns")
    links = Links(source)
    mirrored = symmetry not in ("", "general")
    skew = symmetry == "skew-symmetric"
    if mirrored and height != width:
        source.fail(top, f"a {symmetry} matrix must be square")
    places = (
        (str(i + 1), str(j + 1)) for j in range(width) for i in range(j + skew if mirrored else 0, height)
    )
    pattern = (
        rf"\d{{1,15}}+{WHOLE}{'' if field == 'pattern' else PLAIN}" if layout == "coordinate" else "(?!)"
    )
    for line, words in source.runs(pattern, ("%",), top):
        if isinstance(words, np.ndarray):
            links.add_run(line, words)
            continue
        cells = [*next(places, ()), *words] if layout == "array" else words
        if len(cells) != (2 if field == "pattern" else 3) or not NUMBER.fullmatch(cells[-1]):
            source.fail(line, f"{show(' '.join(words))} is not an entry of a {field} matrix")
        links.add(line, cells[0], cells[1], *map(float, cells[2:]))
    full = height * (height + 1 - 2 * skew) // 2 if mirrored else height * width
    declared = full if layout == "array" else source.whole(top, header[2], "the number of entries")
    source.expect(top, "entries", declared, len(links))
    links.check(1, (height, width), ("row", "column"))
    return height, width, links, mirrored


def read_matrix_market(source: Source, as_incidence: bool = False) -> Draft:
    height, width, links, mirrored = _entries(source)
    if height != width or as_incidence:
        return _incidence(source, height, width, links, mirrored)
    values = links.costs
    ends = links.ends - 1
    for dropped, what in (
        (values == 0, "stored zeros"),
        (ends[:, 0] == ends[:, 1], "entries on the diagonal"),
    ):
        if dropped.any():
            source.notes.append(f"ignored {dropped.sum()} {what}: they are no edges")
    kept = (values != 0) & (ends[:, 0] != ends[:, 1])
    draft = GraphDraft(range(1, height + 1), ends[kept])
    if (wrong := kept & ((values < SMALLEST) | (values > LARGEST))).any():
        source.notes.append(
            "ignored the entries' values: some are negative or extreme, so they are not costs"
        )
        cause = f"the entry {values[wrong.argmax()]:g} cannot be a cost; pass --weight none for unit costs"
        draft.edge_doubt = source.error(links.line(wrong), cause)
    elif not np.isnan(values).all():
        draft.costs = values[kept]
    return draft


def _incidence(source: Source, height: int, width: int, links: Links, mirrored: bool) -> Instance:
    values = np.nan_to_num(links.costs, nan=1.0)
    elements = [list[int]() for _ in range(height)]
    if (wrong := ~np.isin(values, (0, 1))).any():
        source.fail(
            links.line(wrong), f"this matrix is set cover, so {values[wrong.argmax()]:g} must be 0 or 1"
        )
    for i, j in links.ends[values == 1].tolist():
        elements[i - 1].append(j)
        if mirrored and i != j:
            elements[j - 1].append(i)
    if [] in elements:
        source.fail(None, f"no column covers row {elements.index([]) + 1}")
    return set_cover(dict.fromkeys(range(1, width + 1), 1.0), elements)
