"""The interface in an address such as [fe80::1%eth0]:9000."""

import pytest

from agent import InputError
from agent.network.address import Address
from agent.network.sockets import socket_address


def test_a_number_is_the_interfaces_own():
    assert socket_address(Address.parse("[fe80::1%7]:9")) == ("fe80::1", 9, 0, 7)


@pytest.mark.parametrize("zone", ["²", str(2**32), "no-such-one"])
def test_an_interface_that_cannot_exist_is_refused(zone):
    with pytest.raises(InputError, match="has no interface"):
        socket_address(Address.parse(f"[fe80::1%{zone}]:9"))


@pytest.mark.parametrize("zone", ["\udcff", "\0"])
def test_a_zone_that_is_no_text_is_refused(zone):
    with pytest.raises(InputError, match="is no IP address"):
        Address.parse(f"[fe80::1%{zone}]:9")
