"""Arrays as NumPy, PyTorch, Python, R and MATLAB print them, rewritten as plain rows."""

import re

from launcher.importers.columns import MOST_ROWS
from launcher.importers.draft import Draft

_COMMENTS = r"(?:[ \t]*+(?:[#%][^\n]*+)?\n)*+"
_START = re.compile(
    rf"(?P<comments>{_COMMENTS})[ \t]*(?:Out\[\d+\]:\s*)?(?:[\w.]++[ \t]*=\s*)?"
    r"(?:[\w.]++\(\s*)?(?P<open>\[)(?=\s*(?:[\[(%]|\.\.\.|[-+.]?[0-9]))"
)
_END = re.compile(r"\s*(?:,[\w\s=.,:'\"()<>]*)?\)?[;,\s]*")
_ROW = re.compile(r"[\[(]([^\[\]()]*+)[\])]")
_R_LABELS = re.compile(r"\[(?:,([0-9]+)|([0-9]+),)\]")
# MATLAB prints a common factor above a matrix, and a wide one in blocks of columns.
_MATLAB_LAYOUT = re.compile(
    r"^[ \t]*+(?:1\.0e[-+][0-9]+ \*|Columns? [0-9]+(?: (?:through|and) [0-9]+)?:?)[ \t]*$",
    re.MULTILINE,
)
_PLAIN = str.maketrans(",\t\n'", '   "')
_TRUTH = {"True": "1", "False": "0", "true": "1", "false": "0"}


def as_rows(text: str, draft: Draft) -> str:
    """Any other text is returned as it is. Rows keep their lines, unless they shared one."""
    if re.match(r"\s*\[,1\]", text):
        if len(re.findall(r"\[1,\]", text)) > 1:
            raise draft.error("R has wrapped this matrix: save it with write.csv")
        return _R_LABELS.sub(lambda label: label[1] or label[2], text)
    if _MATLAB_LAYOUT.search(text[:1000]):
        raise draft.error("MATLAB has scaled or wrapped this matrix: save it with writematrix")
    if not (start := _START.match(text)):
        return text
    body = text[start.end() :]
    if "%" in body or "#" in body:
        body = re.sub(r"[%#].*", "", body)
    if max(body.count("[") + body.count("("), body.count(";")) > MOST_ROWS:
        raise draft.error(f"a printed array may have {MOST_ROWS:,} rows: save this one as CSV")
    body, closed, rest = body.rpartition("]")
    if not closed or len(rest := rest.strip()) > 200 or not _END.fullmatch(rest):
        raise draft.error("the array is unfinished, or other text follows it: keep one whole array")
    above = start["comments"] + "\n" * text.count("\n", start.end("comments"), start.end())
    if not re.match(r"\s*[\[(]", body):
        if "[" in body or "]" in body:
            raise draft.error("holds several arrays: keep one, or write its rows without brackets")
        body = re.sub(r"\.\.\..*\n", " ", body)
        return above + re.sub(r";[ \t]*\n?", "\n", body).replace(",", " ").replace("\t", " ")
    if "..." in body:
        raise draft.error("the array was printed with ... for most of it: use numpy.savetxt")
    if _ROW.sub("", body).strip(", \t\n"):
        raise draft.error("the array's brackets do not make rows: print one of two dimensions")
    return above + "".join(_lines(body))


def _lines(body: str) -> list[str]:
    if "rue" in body or "alse" in body:
        body = re.sub(r"\b([Tt]rue|[Ff]alse)\b", lambda word: _TRUTH[word[0]], body)
    lines, position, breaks = [], 0, 0
    for row in _ROW.finditer(body):
        breaks += body.count("\n", position, row.start())
        lines.append("\n" * max(breaks, position > 0) + row[1].translate(_PLAIN))
        position, breaks = row.end(), row[1].count("\n")
    return lines
