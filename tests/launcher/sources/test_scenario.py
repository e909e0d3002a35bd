import pytest

from agent import InputError, load_config
from agent.config.planning import plan_all
from launcher.sources.scenario import read_scenario
from tests.helpers import ring

GRID = load_config(ring([{"max": 9}, {"max": 5}, {"demand": 7}], problem="dispatch"))
PLAYED = [("set", 2, 95, 0.5), ("set", 1, {"demand": 5, "max": 8}, 3), ("cut", 0, 1, 4)]
PLAYED += [("kill", 0, None, 5), ("start", 0, None, 5)]


@pytest.fixture
def read(write):
    def read_text(text, follow=True):
        plans = plan_all(GRID, period=0.05 if follow else None)
        return read_scenario(write(text, "play.csv"), GRID, plans)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        'time,agent,action,value\n0.5,3,set,95\n3,2,set,"{""demand"": 5, ""max"": 8}"\n'
        "4,1,cut,2\n5,1,kill,\n5,1,start,\n",
        '5,1,kill\n5,1,start\n4,1,cut,2\n3,2,set,{"demand": 5, "max": 8}\n0.5,3,set,95',
        "\ufeffOutage drill\r\n\r\nAction;Agent;Time (s);Value;Note\r\nSET;3;0,5;95,0;more\r\n"
        'set;2;3;"{""demand"": 5, ""max"": 8}"\r\ncut;1;4;2\r\nKill;1;5;;gone\r\nstart;1;5\r\n',
        '# a drill\n0.5s 3 set 95\n3s 2 set {"demand": 5, "max": 8}\n4s 1 cut 2\n'
        "5s 1 kill\n5s 1 start",
    ],
    ids=["documented", "bare and unsorted", "spreadsheet", "typed"],
)
def test_a_scenario_is_read_however_it_was_saved(read, text):
    assert read(text) == PLAYED


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,4,kill", "there is no agent '4'"),
        ("2,1,explode", "there is no action 'explode'"),
        ("-1,2,kill", "'-1' is no time"),
        ("0:30,2,kill", "'0:30' is no time"),
        ("#REF!,2,kill", "is a spreadsheet's error"),
        (",2,kill", "the time is missing"),
        ("2,1,kill", "agent 1 is not running"),
        ("2,2,start", "agent 2 is running"),
        ("2,2,kill,now", "kill takes no value"),
        ("2,2,set", "set needs the new input"),
        ("2,2,set,nan", "is no input|NaN"),
        ("2,2,set,9,5", "'5' is a cell too many"),
        ('2,2,set,"1,500"', "1,500 can be read in two ways"),
        ('2,2,set,{"demnd": 1}', "did you mean 'demand'\\?$"),
        ('2,2,set,{"min": 6}', "max .* is below min"),
        ("2,2,cut,1", "there is no link from 2 to 1: 2 sends to 3"),
        ("2,2,cut", "cut needs the agent"),
        ("2,2,mend,3", "the link from 2 to 3 is not cut"),
    ],
)
def test_a_fault_names_its_line(read, row, message):
    with pytest.raises(InputError, match=f"play.csv: line 4: .*({message})"):
        read(f"time,agent,action,value\n1,1,kill,\n\n{row}\n9,3,set,1\n")


def test_times_in_another_unit_are_not_taken_for_seconds(read):
    with pytest.raises(InputError, match="line 1: there is no column 'time'"):
        read("time (ms),agent,action\n500,1,kill\n")


def test_a_run_that_stops_takes_an_input_only_from_an_agent_that_is_yet_to_start(read):
    assert len(read("0,1,set,1\n1,2,kill\n2,2,set,1\n3,2,start", follow=False)) == 4
    with pytest.raises(InputError, match=r"line 1: .* add --follow"):
        read("1,1,set,1", follow=False)


@pytest.mark.parametrize("units", ["s,-,-,kW", "(s),,,(kW)", "[s],,,", ",,,kW", "seconds,id,-,kW"])
def test_a_row_of_units_is_left_out(read, units):
    assert read(f"time,agent,action,value (kW)\n{units}\n0.5,3,set,95\n") == PLAYED[:1]


def test_a_row_of_units_that_is_not_in_seconds_is_refused(read):
    with pytest.raises(InputError, match="line 2: the times are in 'min': give them in seconds"):
        read("time,agent,action,value\nmin,-,-,kW\n5,3,set,95\n")


def test_an_agent_keeps_its_first_unit_in_time(read, caplog):
    assert [own.value for own in read("1,3,set,60 kW\n2,2,set,1 MW")] == [60, 1]
    assert caplog.messages == ["agent 2 gets MW, and others kW: units are not converted"]
    with pytest.raises(InputError, match="line 3: it is in MW"):
        read("time,agent,action,value,unit\n1,3,set,60,kW\n2,3,set,0.06,MW\n3,1,kill")
    with pytest.raises(InputError, match="line 1: it is in MW, and earlier lines were in kW"):
        read("2,3,set,0.06 MW\n1,3,set,60 kW")


@pytest.mark.parametrize("value", ["mx 5", "5 6", '"{""mx"": 5}"', "status=5"])
def test_no_advice_names_an_option_that_only_an_agent_has(read, value):
    with pytest.raises(InputError, match="line 1: ") as refusal:
        read(f"1,3,set,{value}")
    assert "--field" not in str(refusal.value)


def test_rival_headings_are_not_settled_by_their_order(read):
    assert read("id,time,agent,action\n2,5,1,kill") == [("kill", 0, None, 5)]
    with pytest.raises(InputError, match="'id' and 'node' could each be the agent: call only one"):
        read("id,time,node,action\n2,5,1,kill")
