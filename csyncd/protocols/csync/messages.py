"""C-sync's messages."""

from typing import Annotated, ClassVar, Final, Self

from csyncd.protocols.messages import Address, Addresses, Bits, Message, TimeMessage
from csyncd.units import ticks_in

STAMP_BITS: Final = 24
PULSE_BITS: Final = 16
MAX_COST: Final = 0xFFFF
MAX_RATE_PPB: Final = 1_000_000

Base = tuple[int, int]
"""Names a time base: its standing and the address of its root. The greater one wins."""


class Beacon(TimeMessage):
    """A node's clock, and the path by which its time came."""

    stamp: Annotated[int, Bits(STAMP_BITS)]
    """h_s(t): the low bits of the sender's hardware clock, at the same instant as `time_ns`."""
    rate_ppb: Annotated[int, Bits(21, signed=True)]
    """l_s(t) − 1: how much faster the sender's logical clock runs than its hardware clock."""
    standing: Annotated[int, Bits(8)]
    root: Address
    pulse: Annotated[int, Bits(PULSE_BITS)]
    """The root's newest serial number to have reached the sender."""
    cost: Annotated[int, Bits(16)]
    parent: Address
    """The sender's source of time, or the sender itself if it has none."""
    center: Address
    hops: Annotated[int, Bits(4)]
    slot: Annotated[int, Bits(3)]
    """The slot of the sender's next frames."""
    head: bool
    relay: bool
    """Others take their time from the sender, or it is a head: it sends in every round."""
    fresh: bool
    """The sender claims to agree with its parent's latest frame."""
    doubting: bool
    """The sender is holding over, and has reason to think that its own time may be wrong."""
    displaced: bool
    """The sender has followed its parent away from the time that its own crystal tells."""
    starved: bool
    """The sender has lost its path to the root."""
    settled: bool
    """The sender's clock has not been stepped lately."""
    inbox: bool
    """The sender listens for a knock after this frame."""
    accusations: Addresses
    """Pairs of parent and child, where the parent found that the child's time was not its own."""

    @property
    def base(self) -> Base:
        """The time base that the sender is on."""
        return self.standing, self.root

    @property
    def is_sure(self) -> bool:
        """Whether the sender stands by its time."""
        return not (self.doubting or self.starved)

    def shifted(self, offset_ns: int) -> Self:
        """Both clocks move, or a lie would give itself away within one frame."""
        stamp = (self.stamp + ticks_in(offset_ns)) % (1 << STAMP_BITS)
        return self.model_copy(update={"time_ns": self.time_ns + offset_ns, "stamp": stamp})


class Hello(Beacon):
    """Discovery and the first convergence, while radios are still on."""

    kind: ClassVar[int] = 1
    serial: Annotated[int, Bits(8)]
    """Gaps in it measure the link."""
    transition: Annotated[int, Bits(32, signed=True)]
    """When the election starts, in ST intervals, or 0. A lying root can make time negative."""
    heard: Addresses


class Sync(Beacon):
    """Consensus synchronisation: one a round from a relay, fewer from the rest."""

    kind: ClassVar[int] = 2
    knock: bool
    """Sent into a neighbour's inbox, not in the sender's own cell."""


class Probe(TimeMessage):
    """Discovery before a re-clustering. It finds new neighbours, and other time bases."""

    kind: ClassVar[int] = 3


class ElectionRevelation(Message):
    """A node's claim to rank, and the neighbours that back it."""

    kind: ClassVar[int] = 4
    degree: Annotated[int, Bits(8)]
    energy: Annotated[int, Bits(8)]
    heard: Addresses


class ElectionDeclaration(Message):
    """The sender is a cluster head."""

    kind: ClassVar[int] = 5
    nonce: Annotated[int, Bits(32)]
    """Only nodes in range learn it, so only they can derive a bridge's key."""


class ConnectionRevelation(Message):
    """The sender is a cluster bridge between these heads."""

    kind: ClassVar[int] = 6
    heads: Addresses
    proofs: Annotated[tuple[int, ...], Bits(32)]
    """One for each pair of `heads`, in the order of `itertools.combinations`."""


class ConnectionDeclaration(Message):
    """The sender is a cluster bridge head. With the nonces, the heads can check its proofs."""

    kind: ClassVar[int] = 7
    nonces: Annotated[tuple[int, ...], Bits(32)]


class Agreement(TimeMessage):
    """A vote in the Byzantine agreement: `suspect` failed, and this is the right time."""

    kind: ClassVar[int] = 8
    suspect: Address
    reference: Address
    """The node that started the agreement."""


MESSAGES: Final = (
    Hello,
    Sync,
    Probe,
    ElectionRevelation,
    ElectionDeclaration,
    ConnectionRevelation,
    ConnectionDeclaration,
    Agreement,
)
