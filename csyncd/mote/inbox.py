"""How a mote hears transmissions that its runtime learns of only after they began."""

from typing import Final

from csyncd.mote.air import Link, Transmission
from csyncd.mote.mote import Mote
from csyncd.units import MS, SECOND

HISTORY_NS: Final = SECOND
"""The `history_ns` for a mote with an inbox. An older frame can no longer be judged."""

SETTLE_NS: Final = 10 * MS
"""A frame is judged this long after its end, so that those it overlapped have time to arrive."""

LATE_NS: Final = 40 * MS
"""Protocols leave this long between a frame and a decision that depends on it."""


class Inbox:
    """Judges each transmission as of when it was sent, and counts those that came too late."""

    def __init__(self, mote: Mote, settle_ns: int = SETTLE_NS, late_ns: int = LATE_NS) -> None:
        self._mote = mote
        self._settle_ns = settle_ns
        self._late_ns = late_ns

    def put(self, transmission: Transmission) -> None:
        """Take a transmission. Do so before running the queue: only its time makes a frame late."""
        mote, radio, now_ns = self._mote, self._mote.radio, self._mote.queue.now_ns
        link = mote.links.get(transmission.sender)
        if link is None or not mote.running:
            return
        if now_ns - transmission.start_ns >= HISTORY_NS:
            radio.counts.late += 1
            return
        radio.hear(transmission, link.rssi_dbm, now_ns, transmission.end_ns + HISTORY_NS)
        overdue = now_ns - transmission.end_ns > self._late_ns
        if (overdue and radio.was_listening(transmission.start_ns)) or radio.would_have_drowned(
            transmission, link.rssi_dbm, now_ns - self._settle_ns
        ):
            radio.counts.late += 1
        mote.queue.call_at(transmission.end_ns + self._settle_ns, self._judge, (transmission, link))

    def _judge(self, arrival: tuple[Transmission, Link]) -> None:
        transmission, link = arrival
        self._mote.radio.receive(transmission, link.rssi_dbm, link if link.lossy else None)
