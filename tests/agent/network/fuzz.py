"""Coverage-guided fuzzing of the decoder and what follows it. Needs `pip install atheris`."""

import sys

import atheris

with atheris.instrument_imports(include=["agent"]):
    from tests.agent.network.hostile import fresh_node, genuine, resealed, withstands


def try_input(data):
    """Half of the inputs get a valid seal, or the fuzzer would never pass it."""
    withstands(fresh_node(), resealed(data[1:]) if data[:1] < b"\x80" else data[1:])


if __name__ == "__main__":
    corpus = next(argument for argument in sys.argv[1:] if not argument.startswith("-"))
    with open(f"{corpus}/genuine", "wb") as seed:  # noqa: PTH123
        seed.write(b"\0" + genuine()[15:-6])
    atheris.Setup(sys.argv, try_input)
    atheris.Fuzz()
