"""An answer to an agent with another config or key, which would otherwise hear nothing at all.

It holds no field. The stranger refuses it for the same cause as its own packets were refused, and
so can name that cause, whatever its release.
"""

import os
from math import inf

from agent.network.seal import Envelope

_TAG = "rx1"
_CAUSES = ("other config", "wrong key", "missing key", "unexpected key")
# The last packets of an earlier run get none: the cause must last for this long.
_GAP = 1.0
_FORGOTTEN_AFTER = 5.0
_DECOY_KEY_BYTES = 32


class Rebuffs:
    def __init__(self, fingerprint: bytes, key: bytes | None) -> None:
        self._trusted = Envelope(_TAG, 0, fingerprint, key)
        # Someone without the key gets nothing to guess it by.
        decoy = os.urandom(_DECOY_KEY_BYTES) if key else None
        self._untrusted = Envelope(_TAG, 0, bytes(len(fingerprint)), decoy)
        self._since = -inf

    def answer(self, datagram: bytes, cause: str, now: float) -> bytes | None:
        """At most one a second, and never longer than the datagram."""
        if cause not in _CAUSES or self._trusted.fits(datagram) or now < self._since + _GAP:
            return None
        has_lasted, self._since = now < self._since + _FORGOTTEN_AFTER, now
        answer = (self._trusted if cause == "other config" else self._untrusted).wrap(())
        return answer if has_lasted and len(answer) <= len(datagram) else None
