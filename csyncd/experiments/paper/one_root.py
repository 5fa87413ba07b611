"""`csync-paper` with one root: its local centers follow the highest-addressed one among them.

The relays pass on the root's time where they would have passed on that of other regions, as a
difference from their own. Clusters, slots and relays stay the paper's.
"""

from typing import Annotated, ClassVar, Final, NamedTuple

from csyncd.protocols.api import Host
from csyncd.protocols.csync.clock.logical import Line
from csyncd.protocols.csync_paper import CSyncPaper, CSyncPaperSettings
from csyncd.protocols.csync_paper.centers import report_of, reported
from csyncd.protocols.csync_paper.messages import MESSAGES, Sync
from csyncd.protocols.csync_paper.schedule import Slot
from csyncd.protocols.csync_paper.synchronisation import Synchronisation
from csyncd.protocols.messages import Address, Bits, Message
from csyncd.units import Ticks

_FURTHEST: Final = 31
"""The news of a dead root goes round until it has come this many hops."""


class RootedSync(Sync):
    """Says whose time the fields for other regions hold."""

    kind: ClassVar[int] = 24
    root: Address
    distance: Annotated[int, Bits(5)]


class _News(NamedTuple):
    root: int
    distance: int
    clock: Line


class _RootedRounds(Synchronisation):
    def _compose(self, slot: Slot, stamp: Ticks) -> Sync | None:
        node, news = self._node, self._best_news()
        if node.is_head and self.source is None:
            if news and news.root > node.host.address:
                node.adopt(news.clock)
            else:
                news = _News(
                    node.host.address, 0, Line(stamp, node.clock.at(stamp), node.clock.rate)
                )
        sync = super()._compose(slot, stamp)
        if sync is None or news is None:
            return sync
        fields = vars(sync) | report_of([news.clock], node, stamp)
        return RootedSync(**fields, root=news.root, distance=news.distance)

    def _best_news(self) -> _News | None:
        """Of the highest root, by the shortest way."""
        node, now = self._node, self._node.host.now()
        heard = [
            _News(sync.root, sync.distance + 1, reported(peer.clock, sync))
            for peer in node.peers
            if isinstance(sync := peer.sync, RootedSync)
            and sync.distance < _FURTHEST
            and peer.clock is not None
            and peer.is_current
        ]
        sound = [n for n in heard if not node.is_faulty(n.clock.at(now) - node.clock.at(now))]
        return max(sound, key=lambda each: (each.root, -each.distance), default=None)


class OneRoot(CSyncPaper):
    """Following takes the place of averaging."""

    messages: ClassVar[tuple[type[Message], ...]] = (*MESSAGES, RootedSync)

    def __init__(self, host: Host, settings: CSyncPaperSettings) -> None:
        super().__init__(host, settings.model_copy(update={"center_averaging": False}))
        self._synchronisation = _RootedRounds(self._node, self._resilience)
