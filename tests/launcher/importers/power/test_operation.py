"""Tables as PyPSA and pandapower write them."""

import pytest

from agent import InputError

PANDAPOWER = ",name,bus,p_mw,sn_mva,scaling,in_service,controllable,max_p_mw,min_p_mw\n"


@pytest.fixture
def limits(imported):
    def of(table):
        found = imported(table, links="ring", demand=50)
        return {a["id"]: (a.get("min", 0), a.get("max", 0)) for a in found.data["agents"]}

    return of


def pypsa(column, first, second):
    return f"name,p_nom,p_min_pu,{column}\ngas,200,0.4,{first}\nsun,100,0,{second}\n"


def warnings(caplog):
    return "\n".join(r.getMessage() for r in caplog.records if r.levelname == "WARNING")


@pytest.mark.parametrize(
    "table",
    [
        pypsa("sign", "1.0", ""),
        pypsa("p_nom_extendable", "False", "FALSE"),
        pypsa("committable", "False", "True"),
        pypsa("p_set", "", "nan"),
        pypsa("e_sum_max", "inf", ""),
        pypsa("sign,active", "1,True", "1,True") + "shed,1e6,0,0.001,False\n",
    ],
)
def test_columns_that_change_nothing_pass_without_a_warning(limits, caplog, table):
    assert limits(table) == {"gas": (80, 200), "sun": (0, 100)}
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pypsa("sign", "1", "-1"), "line 3: sign is -1"),
        (pypsa("Sign", "1e-3", "1"), "line 2: sign is 0.001"),
        (pypsa("sign", "0", "1"), "line 2: sign is 0"),
        (pypsa("p_nom_extendable", "False", "True"), "line 3: p_nom_extendable is true"),
        (pypsa("p_nom_extendable", "perhaps", "0"), "line 2: .* must be True or False"),
        (pypsa("p_set", "79", ""), "line 2: p_set is 79, outside the limits 80.0 to 200"),
        (pypsa("p_set", "90", "0"), "line 3: a p_set of 0"),
        (PANDAPOWER + "0,g,1,,,1,True,False,9,0\n", "line 2: .* no p_mw"),
        (PANDAPOWER + "0,g,1,4,,0.5,True,False,9,0\n", "line 2: scaling"),
        (PANDAPOWER + "0,g,1,4,,1,True,,9,0\n", "line 2: controllable is empty"),
    ],
)
def test_what_has_no_certain_meaning_is_refused(limits, table, message):
    with pytest.raises(InputError, match=message):
        limits(table)


@pytest.mark.parametrize(
    ("table", "gas", "sun", "warning"),
    [
        (pypsa("p_set", "90", ""), (90, 90), (0, 100), "at p_set in line 2"),
        (pypsa("p_set", "", "0"), (80, 200), (0, 0), "at p_set in line 3"),
        (pypsa("p_set,committable", "0,True", ",False"), (0, 0), (0, 100), "at p_set in line 2"),
        (pypsa("p_set", "0.0", "0.0"), (80, 200), (0, 100), "0 throughout"),
        (pypsa("committable", "True", "True"), (80, 200), (0, 100), "committable in line 2:"),
        (pypsa("e_sum_max", "inf", "30"), (80, 200), (0, 100), "e_sum_max in line 3"),
    ],
)
def test_a_set_point_fixes_the_output_and_a_commitment_is_kept_on(
    limits, caplog, table, gas, sun, warning
):
    assert limits(table) == {"gas": gas, "sun": sun}
    assert warning in warnings(caplog)


@pytest.mark.parametrize("own_limits", ["140,0", "10,0", ","])
@pytest.mark.parametrize("second", ["1,,2,7,", "1,h,2,7,80"])
def test_an_uncontrollable_generator_gives_p_mw(limits, own_limits, second):
    table = f"{PANDAPOWER}0,,1,40,,1.0,True,False,{own_limits}\n{second},0.5,True,True,100,5\n"
    assert limits(table) == {1: (40, 40), 2: (5, 100)}


@pytest.mark.parametrize("title", ["", "Plants of the north\n", "Plants,north,draft\nYear,2026\n"])
def test_an_empty_cell_in_the_first_row_does_not_hide_the_header(limits, title):
    table = f"{title}plant,pmin,pmax\ngas,,20\noil,,25\nsun,1,30\n"
    assert limits(table) == {"gas": (0, 20), "oil": (0, 25), "sun": (1, 30)}


@pytest.mark.parametrize(
    "header", ["Pmin (MW),Pmax (kW)", "pmin_kw,pmax_mw", "Pmin [W],Pmax [kW]", "load (kW),Pmax MW"]
)
def test_headings_with_two_units_of_power_are_refused(limits, header):
    with pytest.raises(InputError, match="differ in their unit of power"):
        limits(f"name,{header}\ngas,1,200\nsun,0,100\n")


def test_costs_must_be_in_the_unit_of_the_limits(imported):
    table = "name,Pmax ({}),c1 ($/MWh),c2 ($/MW^2h)\ngas,200,5,0.1\nsun,100,0,0\n"
    options = {"links": "ring", "demand": 50, "costs": True}
    assert imported(table.format("MW"), **options).data["problem"] == "least-cost"
    with pytest.raises(InputError, match="differ in their unit of power"):
        imported(table.format("kW"), **options)
