"""`launcher import --profile`."""

import json

import pytest

from agent import InputError
from launcher.importers.power.profiles import filled
from tests.days import replay
from tests.helpers import run, run_json

SITE = {
    "problem": "schedule",
    "agents": [
        {"id": "grid", "units": [{"max": 50, "cost": {"c1": 1}}, {"min": -9, "cost": {"c1": 0}}]},
        {"id": "roof", "cost": {"c1": 0}},
        {"id": "homes"},
    ],
    "links": "all",
}


@pytest.fixture
def fill(write):
    def read(text, site=SITE, decimal=None):
        return filled(write(site), write(text, "day.csv"), None, None, decimal)[0]

    return read


def rows(*times, heading="time"):
    return f"{heading},roof.max,homes\n{times[0]},0,4\n{times[1]},2.5,5\n{times[2]},1,6\n"


PLAIN = rows("00:00", "00:30", "01:00")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        "\ufeff" + PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", ";").replace("2.5", "2,5"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "  "),
        "Forecast for Monday\n\n" + PLAIN + ",,\n",
        PLAIN.replace("homes\n", "homes\n-,kW,kW\n"),
        PLAIN.replace("roof.max,homes", '"roof.max (kW)", homes [kW] '),
        PLAIN.replace("homes", "homes.demand").replace("time", "Timestamp"),
        PLAIN.replace("time", ""),
        PLAIN.upper(),
        f"```csv\n{PLAIN}```\n",
        PLAIN + "Total,3.5,15\n",
        PLAIN.replace("homes\n", "homes,Remarks\n").replace(",5\n", ",5,cloudy\n"),
        rows("31 Jan 2026 23:30", "1 Feb 2026 0:00", "01-Feb-26 0:30"),
        rows('"June 30, 2026 11:30 PM"', "Jul 1 2026 0:00", "Jul 1 2026 0:30"),
        "homes,time,roof.max\n4,0,0\n5,1800,2.5\n6,3600,1\n",
        rows("23:30", "0:00", "0:30"),
        rows("11:30 PM", "12:00 AM", "12:30:00 AM"),
        rows("23:30", "24:00", "00:30"),
        rows(0, 0.5, 1, heading="hour"),
        rows(30, 60, 90, heading="Time (min)"),
        rows(1782000000, 1782001800, 1782003600),
        rows("2026-06-21T23:30:00Z", "2026-06-22T00:00:00Z", "2026-06-22T00:30:00Z"),
        rows("2026-10-25 02:30+02:00", "2026-10-25 02:00+01:00", "2026-10-25 02:30+01:00"),
        rows("1.2.2026 23:30", "2.2.2026 0:00", "2.2.2026 0:30"),
        rows("1/2/2026 23:30", "1/3/2026 0:00", "1/3/2026 0:30"),
        rows("1/2/2026 23:30", "2/2/2026 0:00", "2/2/2026 0:30"),
        rows("2026-06-21,23:30", "2026-06-22,00:00", "2026-06-22,00:30", heading="Date,Time"),
    ],
)
def test_a_profile_is_read_however_it_was_saved(fill, text):
    data = fill(text)
    assert data["horizon"] == {"steps": 3, "step_hours": 0.5}
    assert data["agents"][1:] == [
        {"id": "roof", "cost": {"c1": 0}, "max": [0, 2.5, 1]},
        {"id": "homes", "demand": [4, 5, 6]},
    ]


def test_prices_of_units_and_a_leaders_demand_are_filled(fill):
    site = SITE | {"leader": {"demand": 0, "contacts": ["homes"]}}
    data = fill("hour,grid.1.c1,grid.2.c1,leader\n0,0.3,0.1,7\n1,0.4,-0.1,8\n", site)
    assert [unit["cost"]["c1"] for unit in data["agents"][0]["units"]] == [[0.3, 0.4], [0.1, -0.1]]
    assert data["leader"]["demand"] == [7, 8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("roof.max", "roof"), "write roof.max or roof.demand"),
        (PLAIN.replace("roof.max", "rof.max"), "'rof.max' names no agent.*grid, roof and homes"),
        (PLAIN.replace("roof.max", "roof.maxx"), "there is no 'maxx'.*roof.max"),
        (PLAIN.replace("roof.max", "grid.c1"), "grid.1.c1"),
        (PLAIN.replace("roof.max", "homes.demand"), "set the same thing"),
        (PLAIN.replace("max,homes", "max (MW),homes (kW)"), "mixes MW and kW"),
        (PLAIN.replace("2.5", ""), "line 3: column 'roof.max' has no number"),
        (PLAIN.replace("2.5", "lots"), "line 3: column 'roof.max': 'lots' is no number"),
        (PLAIN.replace("2.5", "50%"), "line 3.*is a share"),
        (PLAIN.replace("2.5", "2,5"), "line 3: '5' has no heading"),
        (PLAIN.replace("2.5", "-2"), r"day.csv: agent roof: step 2: max \(-2\) is below min"),
        (PLAIN.replace("00:30", "#REF!"), "line 3: #REF! is a spreadsheet's error"),
        (rows("0:00", "0:30", "1:30"), "line 4: comes 3600 s after"),
        (rows("1:00", "0:30", "0:00"), "line 3: '0:30' is no later"),
        (rows("0:00", "noon", "1:00"), "line 3: 'noon' is no time"),
        (rows(0, 1, 2), 'call their column "hours"'),
        (rows(0, 60, 120), "nothing says of what"),
        (rows("0000", "0100", "0200"), "nothing says of what"),
        (PLAIN.replace("homes", "homes (kWh)"), "is an energy: .* call it kW"),
        (PLAIN.replace("roof.max,homes", "grid.1.c1 (EUR/MWh),homes (kW)"), "mixes EUR/MWh and kW"),
        ("time,homes\n1/1/2026,1\n2/1/2026,1\n", "the day or the month first"),
        ("homes,roof.max\n1,2\n", "has no column of times"),
        ("0:00,1\n1:00,2\n", "has no headings"),
        ("time,homes\n", "has no rows"),
        ("hour,homes\n" + "".join(f"{k},1\n" for k in range(289)), "up to 288 steps"),
    ],
)
def test_a_doubt_stops_the_import(fill, text, message):
    with pytest.raises(InputError, match=message):
        fill(text)


def test_a_second_profile_must_have_the_steps_of_the_lists_that_stay(fill):
    first = fill(PLAIN)
    assert fill("time,homes\n0:00,1\n0:30,1\n1:00,1\n", first)["agents"][1]["max"] == [0, 2.5, 1]
    assert fill(rows("0:00", "1:00", "2:00"), first)["horizon"]["step_hours"] == 1
    with pytest.raises(InputError, match=r"the lists that stay in .* have steps of 0.5 h"):
        fill("time,homes\n0:00,1\n1:00,1\n2:00,1\n", first)


def test_a_capacity_without_a_cost_is_warned_of(fill, caplog):
    fill(
        PLAIN, {"problem": "schedule", "agents": [{"id": "homes"}, {"id": "roof"}], "links": "all"}
    )
    assert (
        'cannot run yet: agent roof: it has a "max" above its "min", and no "cost"' in caplog.text
    )


def test_an_agent_that_is_left_without_anything_is_warned_of(fill, caplog):
    fill("time,roof.max\n0:00,1\n")
    assert "no demand and no capacity for agent homes" in caplog.text


def test_only_a_schedule_is_filled_and_no_other_option_is_taken(fill, write):
    with pytest.raises(InputError, match='set "problem": "schedule", or act the profile out'):
        fill(PLAIN, SITE | {"problem": "least-cost"})
    done = run("launcher", "import", write(SITE), "--profile", "day.csv", "--costs", code=2)
    assert "leave out --costs" in done.stderr


def test_the_key_is_still_found_from_another_folder(write, tmp_path):
    paths = write(SITE | {"key_file": "net.key"}), write(PLAIN, "day.csv"), tmp_path / "out/x.json"
    assert filled(*paths, None, None)[0]["key_file"] == "../net.key"


def test_the_reference_day_costs_what_a_central_solver_found(data, write, tmp_path):
    cases, plan, figure = data.parent / "cases", tmp_path / "plan.json", tmp_path / "plan.png"
    run("launcher", "import", cases / "day.json", "--profile", cases / "day.csv", "-o", plan)
    outcome, day = (
        run_json("run", plan, "--drop", 0.3, "--plot", figure),
        json.loads(plan.read_text()),
    )
    assert outcome["cost"] == pytest.approx(162.97695, rel=1e-9) and figure.stat().st_size
    assert replay.carry_out(day, replay.outputs_of(outcome["agents"])).holds
    day["agents"][0]["max"] = 40
    assert any(run_json("simulate", write(day), code=4)["shortfall"][18:22])
