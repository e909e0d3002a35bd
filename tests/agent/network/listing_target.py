"""An agent's directory at the mercy of a datagram from someone who has the key."""

from hashlib import blake2b

from agent import load_config
from agent.config.planning import plan_one
from agent.network.address import Address
from agent.network.listings import ListingCodec
from agent.network.seal import MAC_BYTES, MAX_DATAGRAM
from agent.protocol.directory.gossip import PAGES_IN_AN_ANSWER, Directory, Listing
from agent.protocol.directory.table import MOST_DISPLACED, Entry
from agent.protocol.packet import Refused
from tests.agent.network.targets import HEAD
from tests.helpers import ring

AGENTS = 4
_KEY = b"secret"
_PLAN = plan_one(load_config(ring([1] * AGENTS)), 1)
CODEC = ListingCodec(AGENTS, _PLAN.fingerprint, _KEY)
_ENTRIES = [Entry(9, 8, 1, "[fd00::1]:9001", 7), Entry(5, 6, 2, "pi.local:9002", 0)]
GENUINE = CODEC.encode(Listing(0, 1, 3, Entry(4, 5, 0, "192.0.2.1:9000", 0), _ENTRIES))


def sealed(fields):
    """A right MAC around any bytes."""
    body = GENUINE[:HEAD] + fields + bytes([0xC4, MAC_BYTES])
    return body + blake2b(body, key=blake2b(_KEY).digest(), digest_size=MAC_BYTES).digest()


def withstands(datagram):
    """True if the datagram was used, False if refused. Anything else raises."""
    try:
        listing = CODEC.decode(datagram)
    except Refused:
        return False
    directory = Directory(_PLAN.role, 7, 1, [0], 0)
    directory.locate("192.0.2.2:9001", 0)
    answers = directory.receive(listing, 0)
    assert len(answers) <= PAGES_IN_AN_ANSWER
    for post in [*answers, *directory.wake(1), *directory.wake(20)]:
        sent = CODEC.encode(post.listing)
        assert len(sent) <= MAX_DATAGRAM
        assert CODEC.decode(sent) == post.listing
    assert len(directory.table.entries) <= AGENTS
    for agent in range(AGENTS):
        addresses = list(map(Address.parse, directory.table.addresses(agent, 0)))
        assert len(addresses) <= 1 + MOST_DISPLACED
    return True
