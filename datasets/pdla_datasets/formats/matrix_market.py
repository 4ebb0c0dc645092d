"""MatrixMarket coordinate files. A square matrix is a graph; any other is set cover, a row to an element.

scipy's reader refuses the single `%` banner that Network Repository writes, so this one reads the lines.
"""

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import NUMBER, Source

from .draft import Draft, GraphDraft, SetDraft


def read_matrix_market(source: Source) -> Draft:
    first, banner = next(source.rows(), (1, []))
    kind = [word.lower() for word in banner[1:4]]
    if kind[:2] != ["matrix", "coordinate"] or kind[2:] not in (["pattern"], ["real"], ["integer"]):
        source.fail(
            first, "expected the banner '%%MatrixMarket matrix coordinate' and pattern, real or integer"
        )
    rows = source.rows(("%",))
    top, header = next(rows, (first, []))
    if len(header) != 3:
        source.fail(top, "expected the numbers of rows, columns and entries")
    height, width = source.size(top, header[0], "rows"), source.size(top, header[1], "columns")
    entries = []
    for line, words in rows:
        if len(words) != (2 if kind[2] == "pattern" else 3) or not NUMBER.fullmatch(words[-1]):
            source.fail(line, f"{show(' '.join(words))} is not an entry of a {kind[2]} matrix")
        i, j = (
            source.whole(line, words[0], "the row", 1, height),
            source.whole(line, words[1], "the column", 1, width),
        )
        entries.append((line, i, j, words[2] if len(words) == 3 else "1"))
    source.expect(top, "entries", source.whole(top, header[2], "the number of entries"), len(entries))
    if height != width:
        return _incidence(source, top, height, width, entries)
    priced = kind[2] != "pattern"
    if any(float(value) < 0 for *_, value in entries):
        priced = False
        source.notes.append("ignored the entries' values: some are negative, so they are not costs")
    draft = GraphDraft.numbered(height)
    draft.edges = [
        (i, j, source.amount(at, value, "the cost") if priced else None) for at, i, j, value in entries
    ]
    return draft


def _incidence(
    source: Source, top: int, height: int, width: int, entries: list[tuple[int, int, int, str]]
) -> SetDraft:
    elements: list[list[int]] = [[] for _ in range(height)]
    for line, i, j, value in entries:
        if float(value) not in (0, 1):
            source.fail(line, f"a matrix that is not square is set cover, so {value} must be 0 or 1")
        if float(value):
            elements[i - 1].append(j)
    if [] in elements:
        source.fail(top, f"no column covers row {elements.index([]) + 1}")
    return SetDraft(dict.fromkeys(range(1, width + 1), 1.0), elements)
