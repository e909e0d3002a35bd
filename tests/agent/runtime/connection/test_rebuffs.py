import pytest

from agent.network.seal import Envelope
from agent.protocol.packet import Refused
from agent.runtime.connection.rebuffs import Rebuffs

OURS, THEIRS = b"ourprint", b"anothers"


def cause_of_refusal(envelope, datagram):
    with pytest.raises(Refused) as refusal:
        envelope.unwrap(datagram)
    return refusal.value.kind


@pytest.mark.parametrize(
    ("our_key", "their_key", "told"),
    [
        (None, None, "other config"),
        (b"a", b"a", "other config"),
        (b"a", b"b", "wrong key"),
        (b"a", None, "unexpected key"),
        (None, b"a", "missing key"),
    ],
)
def test_a_stranger_can_name_the_cause_from_the_answer(our_key, their_key, told):
    theirs, rebuffs = Envelope("rc1", 1, THEIRS, their_key), Rebuffs(OURS, our_key)
    datagram = theirs.wrap((bytes(50),))
    cause = cause_of_refusal(Envelope("rc1", 1, OURS, our_key), datagram)
    assert rebuffs.answer(datagram, cause, 0) is None
    answer = rebuffs.answer(datagram, cause, 1)
    assert cause_of_refusal(theirs, answer) == told
    assert not any(Rebuffs(THEIRS, their_key).answer(answer, told, now) for now in (0, 1, 2))


def test_an_answer_to_a_stranger_is_never_sealed_with_a_short_key():
    theirs = Envelope("rc1", 1, THEIRS, b"b")
    for _ in range(3000):
        rebuffs = Rebuffs(OURS, b"a")
        rebuffs.answer(bytes(100), "wrong key", 0)
        assert cause_of_refusal(theirs, rebuffs.answer(bytes(100), "wrong key", 1)) == "wrong key"


def test_answers_are_rare_and_never_longer_than_what_they_answer():
    rebuffs = Rebuffs(OURS, b"key")
    answers = [rebuffs.answer(bytes(100), "wrong key", tick / 128) for tick in range(1280)]
    assert len(list(filter(None, answers))) == 9
    assert rebuffs.answer(bytes(20), "wrong key", 11) is None
    assert rebuffs.answer(bytes(100), "malformed", 13) is None
