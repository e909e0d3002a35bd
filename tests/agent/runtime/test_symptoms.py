from types import SimpleNamespace

from agent.runtime.symptoms import Symptoms


def hearing(incarnations, size=100):
    """Agent 4's packets, ten a second."""
    symptoms = Symptoms()
    for tick, incarnation in enumerate(incarnations):
        symptoms.hear(SimpleNamespace(sender=4, incarnation=incarnation), size, tick / 10)
    return symptoms


def test_two_processes_that_keep_taking_turns_are_twins_until_one_stops():
    symptoms = hearing([1, 2] * 20)
    assert symptoms.twins(4) == [4]
    assert symptoms.twins(10) == []


def test_restarts_and_their_stragglers_are_no_twins():
    assert hearing(range(40)).twins(4) == []
    assert hearing([1, 2] * 8 + [2] * 24).twins(4) == []


def test_the_size_is_blamed_only_if_long_packets_are_needed_and_none_arrives():
    symptoms = hearing([1], size=300)
    symptoms.send(500)
    assert symptoms.size_fault(False) is None
    assert "more than 300 bytes" in symptoms.size_fault(True)
    assert hearing([1], size=1190).size_fault(True) is None
    assert hearing([]).size_fault(True) is None
