import logging
from fractions import Fraction

import pytest

from agent import InputError
from launcher import simulate
from tests.launcher.importers.conftest import CASES

SHUNT = (CASES / "shunt.m").read_text()


@pytest.mark.parametrize(
    ("name", "ratio"), [("shunt", 0.75), ("storage", 0.5), ("switch", 0.5), ("arithmetic", 17 / 36)]
)
def test_a_case_gives_its_ratio(imported, name, ratio):
    assert simulate(imported(CASES / f"{name}.m").config).estimate == pytest.approx(ratio, abs=1e-9)


def warnings(caplog):
    return "\n".join(r.getMessage() for r in caplog.records if r.levelno == logging.WARNING)


@pytest.mark.parametrize("table", ["storage", "dcline", "load3p", "reserves.req"])
def test_a_table_that_is_not_used_brings_a_warning(imported, caplog, table):
    imported(f"{SHUNT}mpc.{table} = [\n3 0 25;\n];\n")
    assert f"mpc.{table}" in warnings(caplog)


def test_names_and_empty_tables_bring_none(imported, caplog):
    imported(SHUNT + "mpc.bus_name = {'a'; 'b'; 'c'};\nmpc.areas = [1 1];\nmpc.storage = [\n];\n")
    assert warnings(caplog) == ""


def test_power_that_goes_with_a_bus_is_counted_in_a_warning(imported, caplog):
    imported(SHUNT.replace("3 1 40", "3 4 40"))
    assert "70 MW of demand" in warnings(caplog)
    open_switch = (CASES / "switch.m").read_text().replace("0 0 1 1000", "0 0 0 1000")
    assert len(imported(open_switch, largest_component=True).values) == 2
    assert "a demand of 40" in warnings(caplog)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("50 / 3", Fraction(50, 3)),
        ("30 - 2*4", 22),
        ("-2^2", -4),
        ("( 1 + 2 )*1e1", 30),
        ("6/sqrt(4)", 3),
    ],
)
def test_arithmetic_in_a_cell_is_worked_out(imported, cell, value):
    found = imported(SHUNT.replace("2 2 20", f"2 2 {cell}"))
    assert found.data["agents"][1]["demand"] == float(value)


@pytest.mark.parametrize(
    "cell", ["1/0", "2^3^2", "9^9e9", "sqrt(-1)", "exit(1)", "load", "NaN", "Inf", "1+"]
)
def test_any_other_expression_is_refused(imported, cell):
    with pytest.raises(InputError, match="line 6: "):
        imported(SHUNT.replace("2 2 20", f"2 2 {cell}"))


def test_loads_are_scaled_as_the_case_says_and_shunts_are_not(imported):
    scaling = "pf = 0.85;\nmpc.bus(:, PD) = mpc.bus(:, PD) * pf;\n"
    assert imported(SHUNT + scaling).data["agents"][2]["demand"] == 64
    with pytest.raises(InputError, match="computed"):
        imported(SHUNT + scaling.replace("\n", "\npf = pf / 2;\n", 1))


def test_an_unlimited_generator_is_named_with_the_cure(imported):
    with pytest.raises(InputError, match=r"generator 1 at bus 1 has Inf.*real limit.*--costs"):
        imported(CASES / "unlimited.m")
