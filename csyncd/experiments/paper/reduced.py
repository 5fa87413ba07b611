"""`csync` without some of its mechanisms, to measure what each is worth."""

from collections.abc import Callable
from typing import Final, Literal

from csyncd.protocols.api import Host
from csyncd.protocols.csync import CSync
from csyncd.protocols.csync.settings import CSyncSettings
from csyncd.units import YEAR

Mechanism = Literal[
    "agreement", "allowance", "blacklist", "bridges", "elections", "failover", "search"
]

_NEVER_NS: Final = 10**11 * YEAR
"""With this long to meet, the first search comes after the end of network time."""


class ReducedSettings(CSyncSettings):
    """`csync`'s, and what to leave out."""

    without: tuple[Mechanism, ...] = ()


def _nothing(*_: object, **__: object) -> None:
    pass


def _replace(part: object, method: str, by: Callable[..., object]) -> None:
    getattr(part, method)  # If it has been renamed, fail: the mechanism would stay on unnoticed.
    setattr(part, method, by)


class Reduced(CSync):
    """With nothing left out, it is `csync`, frame for frame."""

    promises = frozenset()
    settings_model = ReducedSettings

    def __init__(self, host: Host, settings: ReducedSettings) -> None:
        without = settings.without
        if "search" in without:
            settings = settings.model_copy(update={"meet_within": _NEVER_NS})
        super().__init__(host, settings)
        lies, clustering = self._lies, self._lifecycle.clustering
        if "allowance" in without:
            _replace(self._wakeups._allowance, "spend", lambda *_, **__: True)
        if "agreement" in without:  # A second lie still convicts.
            _replace(lies, "on_lie", lambda liar, *_, **__: lies.blacklist.note_lie(liar))
        if "blacklist" in without:  # A lying frame is dropped, and nothing follows.
            _replace(lies, "on_lie", _nothing)
        if "bridges" in without:
            _replace(clustering, "_reveal_bridges", lambda _: clustering.election.conclude())
        if "elections" in without:  # With no heads there are no bridges either.
            for step in ("_reveal_degrees", "_declare_heads"):
                _replace(clustering, step, _nothing)
        if "failover" in without:
            self._ask_no_help()

    def _ask_no_help(self) -> None:
        """As in `csync-paper`, an orphan can only listen for a node that relays already."""
        route, knock, needy = self.route, self._relaying.knock, self._wakeups.needy
        _replace(self._relaying, "knock", lambda hungry: knock(hungry=hungry and not route.synced))
        _replace(
            self._wakeups,
            "needy",
            lambda: [each for each in needy() if not route.synced or route.is_stranger(each)],
        )
