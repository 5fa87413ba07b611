"""When a frame goes out: after unslotted CSMA-CA, or at an instant that the protocol chose."""

from collections.abc import Callable
from random import Random
from typing import Final

from csyncd.mote.events import EventQueue
from csyncd.mote.radio import Radio
from csyncd.mote.settings import RadioSettings
from csyncd.protocols.api import Compose
from csyncd.units import US

BACKOFF_UNIT_NS: Final = 320 * US
CHANNEL_CHECK_NS: Final = 128 * US
TURNAROUND_NS: Final = 192 * US
MAX_WAITING: Final = 32

Content = Compose | bytes
"""What makes a frame's message, or a frame as it is."""

Transmit = Callable[[Content, int, int], None]
"""Sends a frame. It takes the true times at which the radio woke for it, and at which it begins."""


class Mac:
    """One boot's sender. Frames wait their turn for CSMA-CA; timed frames go past them."""

    __slots__ = (
        "_queue",
        "_radio",
        "_random",
        "_settings",
        "_transmit",
        "_waiting",
        "enabled",
    )

    def __init__(
        self,
        settings: RadioSettings,
        radio: Radio,
        queue: EventQueue,
        random: Random,
        transmit: Transmit,
    ) -> None:
        self._settings = settings
        self._radio = radio
        self._queue = queue
        self._random = random
        self._transmit = transmit
        self._waiting: list[Content] = []
        self.enabled = True
        """While False, frames that fall due are dropped."""

    def send_at(self, content: Content, start_ns: int) -> None:
        """Send with no channel check, at `start_ns` or as soon as the radio has started up."""
        now_ns = self._queue.now_ns
        wake_ns = start_ns - self._settings.startup
        if wake_ns < now_ns:
            wake_ns, start_ns = now_ns, max(start_ns, self._radio.ready_at(now_ns))
        self._queue.call_at(start_ns, self._send_timed, (content, wake_ns))

    def send_when_clear(self, content: Content) -> None:
        """Send through CSMA-CA."""
        if len(self._waiting) >= MAX_WAITING:
            self._radio.counts.unsent += 1
            return
        self._waiting.append(content)
        if len(self._waiting) == 1:
            self._back_off(0)

    def _send_timed(self, request: tuple[Content, int]) -> None:
        if not self.enabled:
            return
        content, wake_ns = request
        if self._radio.sending_until_ns > self._queue.now_ns:
            self._radio.counts.unsent += 1
        else:
            self._transmit(content, wake_ns, self._queue.now_ns)

    def _back_off(self, backoffs: int) -> None:
        settings, radio, now_ns = self._settings, self._radio, self._queue.now_ns
        exponent = settings.min_exponent + backoffs
        if exponent > settings.max_exponent:
            exponent = settings.max_exponent
        free_ns = radio.ready_at(now_ns)
        if free_ns < radio.sending_until_ns:
            free_ns = radio.sending_until_ns
        units = self._random.getrandbits(exponent)
        checked_ns = free_ns + units * BACKOFF_UNIT_NS + CHANNEL_CHECK_NS
        radio.power(now_ns, checked_ns + 1)
        self._queue.call_at(checked_ns, self._check_channel, backoffs)

    def _check_channel(self, backoffs: int) -> None:
        if not self.enabled:
            self._waiting.clear()
            return
        now_ns = self._queue.now_ns
        if self._radio.channel_is_clear(now_ns - CHANNEL_CHECK_NS, now_ns):
            self._transmit(self._waiting[0], now_ns, now_ns + TURNAROUND_NS)
        elif backoffs < self._settings.max_backoffs:
            self._back_off(backoffs + 1)
            return
        else:
            self._radio.counts.unsent += 1
        del self._waiting[0]
        if self._waiting:
            self._back_off(0)
