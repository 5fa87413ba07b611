"""The radio: when it is on, what reaches its antenna, and which frames it receives.

Its state is kept as spans of true time, not as a current mode. So a window costs no event, and a
frame is judged by the state that the radio had while the frame was on the air, however much later
a daemon learns of it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, Protocol

from csyncd.mote.air import Link, Transmission
from csyncd.mote.frames import MAX_FRAME_BYTES, airtime_ns
from csyncd.mote.settings import RadioSettings
from csyncd.mote.spans import Spans

NEVER: Final = 2**62

_LONGEST_FRAME_NS: Final = airtime_ns(MAX_FRAME_BYTES)
_SILENCE: Final = Transmission(0, -NEVER, b"")
_OWN_FRAME_DBM: Final = math.inf
_TIDY_EVERY: Final = 16
_MAX_HEARD: Final = 4096


@dataclass(slots=True)
class FrameCounts:
    """What became of frames. All but `sent` and `unsent` count at the receiver."""

    sent: int = 0
    received: int = 0
    lost: int = 0
    collided: int = 0
    """Overlapped by another frame, by the receiver's own, or by jamming."""
    late: int = 0
    """Live only: its datagram came too late to have its proper effect."""
    rejected: int = 0
    """Damaged, forged, replayed, or no message of the protocol."""
    unsent: int = 0
    """Given up by CSMA-CA, or due while the radio was sending."""


class Listener(Protocol):
    """Whoever takes a radio's frames."""

    def deliver(self, transmission: Transmission, rssi_dbm: float) -> None:
        """A frame has come intact."""


class Radio:
    """One mote's transceiver, across its boots."""

    __slots__ = (
        "_heard_until_ns",
        "_held_from_ns",
        "_history_ns",
        "_last",
        "_last_dbm",
        "_listening",
        "_listening_from_ns",
        "_memory_ns",
        "_needed_until_ns",
        "_powered",
        "_sending_from_ns",
        "_sent_ns",
        "_settings",
        "_several",
        "_startup_ns",
        "_until_tidy",
        "counts",
        "jammed",
        "listener",
        "sending_until_ns",
        "tap",
    )

    def __init__(self, settings: RadioSettings, history_ns: int = 0) -> None:
        self._settings = settings
        self._memory_ns = history_ns + _LONGEST_FRAME_NS + settings.startup
        self._history_ns, self._startup_ns = history_ns, settings.startup
        self._sent_ns = self._sending_from_ns = self._needed_until_ns = 0
        self._powered, self._listening = Spans(), Spans()
        self._held_from_ns = self._listening_from_ns = NEVER
        # A frame seldom overlaps another, so a list is made only for those that do.
        self._last, self._last_dbm = _SILENCE, 0.0
        self._several: list[tuple[Transmission, float]] | None = None
        self._heard_until_ns = 0
        self._until_tidy = _TIDY_EVERY
        self.sending_until_ns = 0
        self.jammed = False
        self.counts = FrameCounts()
        self.tap: Callable[[Transmission], None] | None = None
        """Sees each intact frame before link security does."""
        self.listener: Listener | None = None
        """None while the mote is off or frozen."""

    # When it is on

    def ready_at(self, now_ns: int) -> int:
        """The earliest that it can send or listen, if it is switched on now."""
        if self._listening_from_ns <= now_ns:
            return now_ns
        on_since_ns = self._powered.start_of(now_ns)
        on_since_ns = min(now_ns if on_since_ns is None else on_since_ns, self._held_from_ns)
        return max(now_ns, on_since_ns + self._startup_ns)

    def listen(self, start_ns: int, end_ns: int, now_ns: int) -> None:
        """Open a window, or as much of it as the start-up leaves."""
        wake_ns = start_ns - self._startup_ns
        if wake_ns < now_ns:
            wake_ns, start_ns = now_ns, max(start_ns, self.ready_at(now_ns))
        if start_ns < end_ns:
            self._powered.add(wake_ns, end_ns)
            self._listening.add(start_ns, end_ns)
            self._tidy(now_ns)

    def hold(self, on: bool, now_ns: int) -> None:
        """Listen until further notice, or go back to the windows."""
        if on and self._held_from_ns == NEVER:
            self._held_from_ns, self._listening_from_ns = now_ns, self.ready_at(now_ns)
        elif not on and self._held_from_ns != NEVER:
            self._powered.add(self._held_from_ns, max(now_ns, self._needed_until_ns))
            self._listening.add(self._listening_from_ns, now_ns)
            self._held_from_ns = self._listening_from_ns = NEVER
            self._tidy(now_ns)

    def power(self, start_ns: int, end_ns: int) -> None:
        """Be on without receiving, from now or earlier: to start up for a frame, or to back off."""
        if start_ns < self._held_from_ns:
            self._powered.add(start_ns, end_ns)
        elif end_ns > self._needed_until_ns:
            self._needed_until_ns = end_ns  # It matters only if the hold ends sooner.

    def send(self, transmission: Transmission, wake_ns: int, now_ns: int) -> None:
        """Be on from `wake_ns`, and deaf while `transmission` goes out: it drowns any other."""
        self._sending_from_ns = start_ns = transmission.start_ns
        self.sending_until_ns = end_ns = transmission.end_ns
        self._sent_ns += end_ns - start_ns
        self.counts.sent += 1
        self.power(wake_ns, end_ns)
        self.hear(transmission, _OWN_FRAME_DBM, now_ns, end_ns + self._history_ns)
        self._tidy(now_ns)

    def switch_off(self, now_ns: int) -> None:
        """Lose power, and with it every window."""
        self.hold(False, now_ns)
        self.listener = None
        self._listening = Spans()
        self._powered.cut(now_ns)
        _, self._sent_ns = self.time_on_ns(now_ns)
        self._sending_from_ns, self._needed_until_ns = self.sending_until_ns, 0

    def time_on_ns(self, now_ns: int) -> tuple[int, int]:
        """For how long it has been on, and how much of that it was sending."""
        if self._held_from_ns == NEVER:
            self._powered.forget(now_ns - self._memory_ns)
            on_ns = self._powered.total_ns(now_ns)
        else:
            on_ns = self._powered.total_ns(self._held_from_ns) + now_ns - self._held_from_ns
        if self.sending_until_ns <= now_ns:
            return on_ns, self._sent_ns
        return on_ns, self._sent_ns - (self.sending_until_ns - max(now_ns, self._sending_from_ns))

    def _tidy(self, now_ns: int) -> None:
        self._until_tidy -= 1
        if not self._until_tidy:
            self._until_tidy = _TIDY_EVERY
            before_ns = now_ns - self._memory_ns
            self._listening.forget(before_ns)
            if self._held_from_ns < before_ns:
                self._powered.add(self._held_from_ns, before_ns)
                self._held_from_ns, self._listening_from_ns = before_ns, 0
            self._powered.forget(before_ns)

    # What it hears

    def hear(self, transmission: Transmission, rssi_dbm: float, now_ns: int, until_ns: int) -> None:
        """Note a frame at the antenna, on or off, and keep it until all it overlaps are judged."""
        if now_ns > self._heard_until_ns:
            self._several = None
            self._heard_until_ns = until_ns
        else:
            self._several = heard = self._heard()
            heard.append((transmission, rssi_dbm))
            before_ns = now_ns - self._memory_ns
            while len(heard) > 1 and (heard[0][0].end_ns <= before_ns or len(heard) > _MAX_HEARD):
                del heard[0]
            self._heard_until_ns = max(self._heard_until_ns, until_ns)
        self._last = transmission
        self._last_dbm = rssi_dbm

    def channel_is_clear(self, start_ns: int, end_ns: int) -> bool:
        """The result of a channel check over this span."""
        if self.jammed or self.sending_until_ns > start_ns:
            return False
        threshold_dbm = self._settings.cca_threshold_dbm
        return self._heard_until_ns <= start_ns or not any(
            other.start_ns < end_ns and other.end_ns > start_ns and rssi_dbm >= threshold_dbm
            for other, rssi_dbm in self._heard()
        )

    def was_listening(self, at_ns: int) -> bool:
        """Whether it could lock on to a frame that began at `at_ns`."""
        return at_ns >= self._listening_from_ns or self._listening.start_of(at_ns) is not None

    def receive(self, transmission: Transmission, rssi_dbm: float, lossy: Link | None) -> None:
        """Decide the fate of a frame that it has heard to the end, over a `lossy` link or not."""
        start_ns = transmission.start_ns
        held = start_ns >= self._listening_from_ns
        if (not held and self._listening.start_of(start_ns) is None) or self.listener is None:
            return
        if lossy is not None and lossy.loses(start_ns):
            self.counts.lost += 1
            return
        if not held:
            self._powered.add(start_ns, transmission.end_ns)
        if self.jammed or (self._several and self._drowned(transmission, rssi_dbm)):
            self.counts.collided += 1
        else:
            if self.tap is not None:
                self.tap(transmission)
            self.listener.deliver(transmission, rssi_dbm)

    def would_have_drowned(self, late: Transmission, rssi_dbm: float, judged_ns: int) -> bool:
        """Whether `late` spoils a frame that ended by `judged_ns`, and was judged without it."""
        return late.start_ns < judged_ns and any(
            other is not late
            and other.start_ns < late.end_ns
            and late.start_ns < other.end_ns <= judged_ns
            and other_dbm - rssi_dbm < self._settings.capture_db
            and self.was_listening(other.start_ns)
            for other, other_dbm in self._heard()
        )

    def _heard(self) -> list[tuple[Transmission, float]]:
        return self._several or [(self._last, self._last_dbm)]

    def _drowned(self, wanted: Transmission, rssi_dbm: float) -> bool:
        harmless_dbm = rssi_dbm - self._settings.capture_db
        start_ns, end_ns = wanted.start_ns, wanted.end_ns
        for other, other_dbm in self._heard():
            overlaps = other.start_ns < end_ns and other.end_ns > start_ns
            if overlaps and other_dbm > harmless_dbm and other is not wanted:
                return True
        return False
