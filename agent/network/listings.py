"""The directory's listings as datagrams. They exist only with a key."""

from functools import lru_cache

from pydantic_core import SchemaValidator, ValidationError
from pydantic_core import core_schema as schema

from agent.errors import InputError
from agent.network.address import Address
from agent.network.seal import Envelope
from agent.protocol.directory.gossip import PAGES_IN_AN_ANSWER, Listing
from agent.protocol.directory.table import LARGEST_NUMBER, Entry
from agent.protocol.packet import Refused
from agent.values import MAX_AGENTS

_LONGEST_ADDRESS = 300


class ListingCodec:
    def __init__(self, agents: int, fingerprint: bytes, key: bytes) -> None:
        agent = schema.int_schema(ge=0, lt=agents, strict=True)
        number = schema.int_schema(ge=0, le=LARGEST_NUMBER, strict=True)
        address = schema.str_schema(max_length=_LONGEST_ADDRESS, strict=True)
        entry = schema.tuple_schema([number, number, agent, address, number])
        entries = schema.tuple_schema([entry], variadic_item_index=0)
        own = schema.nullable_schema(entry)
        pages = schema.int_schema(ge=0, le=PAGES_IN_AN_ANSWER, strict=True)
        fields: list[schema.CoreSchema] = [agent, pages, number, own, entries]
        self._validator = SchemaValidator(schema.tuple_schema(fields))
        self.envelope = Envelope("rd1", len(fields), fingerprint, key)

    def encode(self, listing: Listing) -> bytes:
        return self.envelope.wrap(listing)

    def decode(self, datagram: bytes) -> Listing:
        """Raises `Refused`, and nothing else."""
        try:
            *head, own, others = self._validator.validate_python(self.envelope.unwrap(datagram))
        except ValidationError:
            raise Refused("malformed") from None
        listing = Listing._make((*head, own and Entry._make(own), list(map(Entry._make, others))))
        entries = [listing.own, *listing.entries] if listing.own else listing.entries
        is_its_own = not listing.own or listing.own.agent == listing.sender
        if not is_its_own or not all(_is_fit(entry.address) for entry in entries):
            raise Refused("malformed")
        return listing


@lru_cache(maxsize=MAX_AGENTS)
def _is_fit(text: str) -> bool:
    """Empty, or one host as an agent writes it. An interface's name means nothing elsewhere."""
    try:
        return not text or (str(Address.parse_unicast(text)) == text and "%" not in text)
    except InputError:
        return False
