"""The optional libraries of the `lab` extra."""

from importlib.util import find_spec

from agent.errors import InputError


def require(*libraries: str) -> None:
    for library in libraries:
        if find_spec(library) is None:
            raise InputError(
                f"this needs {library}, from the `lab` extra: run `pip install '.[lab]'` in the "
                "project's folder, or `pip install numpy scipy matplotlib networkx`"
            )
