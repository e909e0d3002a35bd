"""What a file is, by its content."""

import re

from launcher.importers.choices import Format
from launcher.importers.draft import Draft
from launcher.importers.graphs import dot, gml
from launcher.importers.power import matlab

_START = 100_000
_SAVE_LINKS = "save the links as rows of from,to"
_THEN_IMPORT = "and import case.m"
# A mark of the format, its name, and the way to one that is read.
_FOREIGN = [
    (
        r"\A%%MatrixMarket",
        "a Matrix Market file",
        f"{_SAVE_LINKS}, or convert it with scipy.io.mmread and numpy.savetxt",
    ),
    (
        r"(?i)^ *0 */ *end of bus data|\A(@!.*\n)* *[01][ ,]+[0-9.]+[0-9., \t]*/.*pss"
        r"|\A[01][ ,]+[0-9.]+\b.*\n.*\n.*\n *[0-9]+[ ,]+'",
        "a PSS/E RAW case",
        f"convert it with MATPOWER's psse2mpc('case.raw', 'case.m'), {_THEN_IMPORT}",
    ),
    (
        r"(?i)^ *BUS DATA FOLLOWS",
        "a case in IEEE Common Data Format (CDF)",
        f"convert it with MATPOWER's cdf2mpc('case.txt', 'case.m'), {_THEN_IMPORT}",
    ),
    (
        r'"_class": ?"pandapowerNet"|"_module": ?"pandapower',
        "a pandapower network",
        "write it with pandapower's to_mpc(net, 'case.mat', init='flat'), convert that with "
        f"MATPOWER's savecase('case.m', loadcase('case.mat')), {_THEN_IMPORT}",
    ),
    (
        r'"(f_bus|gen_bus|bus_i)": ?[0-9]+,(?=[^{}]{0,1000}"(index|source_id)")'
        r'|"per_unit": ?(true|false)',
        "a PowerModels JSON case",
        f"write it with PowerModels' export_matpower, {_THEN_IMPORT}",
    ),
    (
        r"""^[ \t]*\w+\[["']bus["']\] *= *(\w+\.)?array\(""",
        "a PYPOWER case",
        "write it with PYPOWER's savecase('case.mat', ppc), convert that with MATPOWER's "
        f"savecase('case.m', loadcase('case.mat')), {_THEN_IMPORT}",
    ),
    (
        r"(?i)^new +(object=)?\"?(circuit|line|linecode)\.",
        "an OpenDSS script",
        "save its lines as rows of bus1,bus2",
    ),
    (
        r"iec\.ch/TC57",
        "a CIM model",
        "convert it to a MATPOWER case, as pandapower's from_cim and to_mpc do",
    ),
    (r"<gexf\b", "a GEXF graph", "export it as GraphML, from Gephi or with networkx"),
    (
        r"(?i)^\*vertices +[0-9]",
        "a Pajek network",
        "convert it with networkx's read_pajek and write_graphml",
    ),
    (
        r'"type": ?"FeatureCollection"',
        "GeoJSON",
        "save the points as rows of id,lat,lon, and add --range",
    ),
    (
        r'\A\{[^\[]{0,200}"batadv"|"nodeinfo": ?\{',
        "half of an older meshviewer map",
        "use the map's meshviewer.json",
    ),
    (
        r"\A(?:%.*+\s++)*+function +[\[\w][^\n=]*=",
        "a MATLAB program",
        "run it, and save the links with writematrix, or a case with savecase",
    ),
    (r"\A\{\s*\(?'", "a printed Python dict", _SAVE_LINKS),
    (r"(?i)\A<(!doctype +)?html", "a web page", "download the raw file"),
    (
        r"\Aversion https://git-lfs",
        "a Git LFS pointer",
        "fetch the file itself with `git lfs pull`",
    ),
]


def marked_format(text: str, draft: Draft) -> Format | None:
    """None for a table, whose kind only its cells can tell."""
    start = text[:_START].lstrip()
    suffix = draft.path.name.lower().removesuffix(".gz").rpartition(".")[2]
    # A file that is read may mention the one that it was converted from.
    if re.search(r"<(\w+:)?graphml", start) and start.startswith("<"):
        return Format.GRAPHML
    if dot.GRAPH.match(start):
        return Format.DOT
    if matlab.is_case(text if suffix == "m" else start):
        return Format.MATPOWER
    node_link = '"nodes"' in start and '"nodeinfo"' not in start and '"batadv"' not in start
    for mark, name, cure in () if node_link else _FOREIGN:
        if re.search(mark, start, re.MULTILINE):
            raise draft.error(f"is {name}, which is not read: {cure}")
    if re.match(r"<[?!]", start):
        return Format.GRAPHML
    if re.match(r"\{.*\}[,;\t ]*\n+[^\n{}]*\bsrc\b", start, re.IGNORECASE):
        return Format.K7
    if suffix == "k7" and start.startswith(("{", '"{')):
        return Format.K7
    if start.startswith("{") and (suffix == "json" or re.match(r'\{\s*["}]', start)):
        mesh = '"source_tq"' in text or ('"node_id"' in start and '"is_online"' in start)
        return Format.MESHVIEWER if mesh else Format.NODE_LINK
    if re.match(r'\[\s*\{|(?:(?://|#)[^\n]*+\s++)++\{\s*"', start):
        return Format.NODE_LINK
    if gml.GRAPH.search(start):
        return Format.GML
    return None
