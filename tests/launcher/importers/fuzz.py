"""Coverage-guided fuzzing of the importers. Needs `pip install atheris`."""

import logging
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["launcher", "agent.config.files"]):
    from agent import InputError, load_config
    from launcher.configs.writing import config_text
    from launcher.importers.choices import Choices, Direction, Format, Meaning
    from launcher.importers.convert import convert

CASES = Path(__file__).parent / "cases"
# An input's first byte picks the options, and the rest is the file.
CHOICES = [
    Choices(),
    Choices(direction=Direction.BOTH, largest_component=True, numbers=Meaning.IGNORE),
    Choices(ends="2,3", column="4", numbers=Meaning.DROP, header=True),
    Choices(range=7.1, largest_component=True),
    Choices(costs=True),
    Choices(costs=True, links="ring", demand=800, cost_columns="6,5,4"),
    Choices(costs=True, links=str(CASES / "named-lines.csv"), demand=1),
    Choices(relays=True, largest_component=True),
    Choices(links=str(CASES / "four-lines.csv"), demand=1, columns=("bus=1,max=3,c1=2",)),
    Choices(range=7.1, columns=("id=,lat=2,lon=1",)),
    Choices(columns=("from=2,status=3",)),
    *(Choices(format=format) for format in Format),
]
SEEDS = [
    b"name,bus,pmin,pmax,p_max_pu,c2,c1,status\ng,1,-inf,inf,,0.1,2,1\nh,2,-inf,9,0.5,0,3,1\n",
    b"id;lat;lon\na;52,1;13,1\nb;52,1;13,10001\n",
    b'sep=,\n"from","to","pdr"\n"a","b",90%\n"b","a",1\n',
    b"A = [0 1; 1 0];",
    b'<graphml><graph><node id="a"/><edge source="a" target="a"/></graph></graphml>',
    b'{"nodes": [{"id": 1}, {"id": [2]}], "links": [{"source": 1, "target": [2], "pdr": 1}]}',
    b"graph [ node [ id 1 ] edge [ source 1 target 1 ] ]",
    b'strict digraph { edge [dir=both] subgraph s { a:n "b" } -> c [key=1, style=bold] }',
    b'<!DOCTYPE graphml [<!ENTITY e "a">]><graphml><graph><node id="&e;"/></graph></graphml>',
    b"name,p_nom,p_min_pu,p_set,sign,committable,p_nom_extendable,e_sum_max,marginal_cost\n"
    b"g,900,0.1,,1,True,False,5,2\nh,9,0,4,1,False,False,inf,3\n",
    b"name,p_mw,max_p_mw,controllable,scaling,c1\ng,1,900,True,1,2\nh,2,9,False,1,3\n",
    b'{"site": "a"}\ndatetime,src,dst,channel,mean_rssi,pdr\nt,1,2,11,-70,0.9\nt,2,1,11,-70,1\n',
]


def try_input(data, path):
    """Only InputError may escape, and whatever is imported must be fit to write."""
    choices = CHOICES[sum(data[:1]) % len(CHOICES)]
    path.write_bytes(data[1:])
    if choices.relays:
        choices, path = replace(choices, values=path), CASES / "triangle.csv"
    with suppress(InputError):
        config, _ = convert(path, choices)
        load_config(config)
        config_text(config).encode()


if __name__ == "__main__":
    logging.disable()
    corpus = Path(next(argument for argument in sys.argv[1:] if not argument.startswith("-")))
    for number, seed in enumerate([*SEEDS, *map(Path.read_bytes, sorted(CASES.iterdir()))]):
        for choice in range(11):
            (corpus / f"seed-{number}-{choice}").write_bytes(bytes([choice]) + seed)
    with TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: try_input(data, Path(folder) / "input"))
        atheris.Fuzz()
