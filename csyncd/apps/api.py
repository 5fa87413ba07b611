"""What an application may ask of its node, and what the node asks of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from random import Random
from typing import Any, ClassVar, Final, Generic, NamedTuple, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from csyncd.protocols.messages import Message
from csyncd.units import MS, Duration

MESSAGE_KINDS: Final = range(240, 256)


class Reading(NamedTuple):
    """The network's time, as one node knows it."""

    time_ns: int
    error_bound_ns: int | None
    """How far `time_ns` may be from the clock of this node's local center, or None if unknown."""


class Node(Protocol):
    """All that an application can see and do."""

    @property
    def address(self) -> int:
        """This node's address."""

    @property
    def random(self) -> Random:
        """A seeded stream of the application's own, new at every boot."""

    def now(self) -> Reading:
        """Read the clock."""

    def set_timer(self, at_ns: int, callback: Callable[[], None]) -> None:
        """Call back once, when the network's time reaches `at_ns`: at once if it has."""

    def send(self, message: Message) -> bool:
        """Broadcast to the neighbours in an idle phase. False means that the queue is full."""

    def listen(self, on: bool) -> None:
        """Whether to receive in the coming idle phases. It is off at first, as it costs energy."""

    def report(self, event: str, **details: Any) -> None:
        """Add a line named `app.EVENT` to the run's event log."""


class AppSettings(BaseModel):
    """The keys under a scenario's `app`, other than `name`."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    window: Duration = Field(default="50ms", ge=10 * MS)  # type: ignore[assignment]
    """How much of each idle phase the application's frames may use."""


SettingsT = TypeVar("SettingsT", bound=AppSettings)


class Application(ABC, Generic[SettingsT]):
    """One node's application, from one boot to the next."""

    settings_model: ClassVar[type[AppSettings]] = AppSettings
    messages: ClassVar[tuple[type[Message], ...]] = ()
    """The kinds of message that it sends, each with a `kind` from 240 to 255."""

    def __init__(self, node: Node, settings: SettingsT) -> None:
        self.node = node
        self.settings = settings

    @abstractmethod
    def start(self) -> None:
        """The node is synced, for the first time since it booted."""

    def on_message(self, sender: int, message: Message, began: Reading) -> None:
        """A neighbour's message came. `began` is the MAC timestamp of its frame."""
        return
