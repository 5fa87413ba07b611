"""Election revelation and declaration: who becomes a cluster head."""

from typing import Final

from csyncd.protocols.csync.messages import ElectionDeclaration, ElectionRevelation
from csyncd.protocols.csync.neighbours import MAX_NEIGHBOURS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import Window
from csyncd.units import Ticks

_ROOT_SCORE: Final = MAX_NEIGHBOURS + 1
_TURNS_PER_SCORE: Final = 13
_USABLE_QUALITY: Final = 0.45
_PLAUSIBLE_AMONG: Final = 2


def declaration_turn(score: int, address: int, window: Window) -> int:
    """When a node declares: in order of score, then of address among any 13 in a row."""
    rank = min(score, _ROOT_SCORE) * _TURNS_PER_SCORE + address % _TURNS_PER_SCORE
    turns = (_ROOT_SCORE + 1) * _TURNS_PER_SCORE
    return window.first_cell_ns + (turns - 1 - rank) * window.span_ns // turns


class Election:
    """One node's part in the elections."""

    def __init__(self, node: Node, route: Route) -> None:
        self._node = node
        self._route = route
        self.score = 0
        self._degrees: dict[Neighbour, int] = {}
        self._uncovered_beats = 0
        self.nonce: int | None = None
        """Ours, if we declared."""
        self.heads: dict[Neighbour, int] = {}
        """The heads that declared in range, with their nonces."""

    def heard(self) -> tuple[int, ...]:
        """The list by which neighbours prove their links to us."""
        node = self._node
        return tuple(
            each.address
            for each in node.neighbours
            if each.alive
            and each.address not in node.blacklist
            and (not node.synced or abs(each.offset_ns) < node.settings.fault_threshold)
        )

    def voters(self) -> list[Neighbour]:
        """The neighbours over usable links that are proven in both directions."""
        trusts = self._node.trusts
        return [
            each
            for each in self._node.neighbours
            if each.hears_us and each.alive and each.quality >= _USABLE_QUALITY and trusts(each)
        ]

    def begin(self) -> None:
        """Forget the last election. Its roles stand until this one is over."""
        self._degrees = {}
        self.heads = {}
        self.nonce = None

    def reveal(self, _: Ticks) -> ElectionRevelation:
        """Our claim to rank."""
        energy = round(255 * self._node.host.residual_energy())
        heard = self.heard()
        degree = sum(each.address in heard for each in self.voters())
        claim = ElectionRevelation(degree=degree, energy=energy, heard=heard)
        self.score = self._score_of(claim)
        return claim

    def on_revelation(self, neighbour: Neighbour, claim: ElectionRevelation) -> None:
        """Note a neighbour's rank, and whether it hears us."""
        neighbour.hears_us = self._node.address in claim.heard
        neighbour.heard = claim.heard
        neighbour.score = self._score_of(claim)
        if len(self._degrees) < MAX_NEIGHBOURS:
            backed = claim.degree <= len(set(claim.heard))
            self._degrees[neighbour] = claim.degree if backed else 255

    def turn(self, neighbour: Neighbour | None, window: Window) -> int:
        """The turn of a neighbour, or our own. A running root goes first, to stay a head."""
        node = self._node
        address = node.address if neighbour is None else neighbour.address
        score = self.score if neighbour is None else neighbour.score
        if node.synced and address == self._route.base[1]:
            score = _ROOT_SCORE
        return declaration_turn(score, address, window)

    def declare(self, _: Ticks) -> ElectionDeclaration | None:
        """Our turn has come: declare, unless a head has already."""
        if self.heads:
            return None
        self.nonce = self._node.host.random.getrandbits(32)
        return ElectionDeclaration(nonce=self.nonce)

    def on_declaration(self, neighbour: Neighbour, declaration: ElectionDeclaration) -> None:
        """Accept a head, if it may stand. A node with no proven link takes any head it hears."""
        node, voters = self._node, self.voters()
        if node.settings.defence and not self._is_credible(neighbour):
            neighbour.doubted_until = node.beat + node.settings.max_count
            node.host.report("suspect", target=neighbour.address, why="false degree")
        elif neighbour in voters or not voters or not node.settings.defence:
            self.heads[neighbour] = declaration.nonce

    def conclude(self) -> None:
        """Take up the new roles."""
        self._node.elected = self.nonce is not None
        for each in self._node.neighbours:
            each.head = each in self.heads

    def head(self) -> Neighbour | None:
        """The head of our cluster: the parent if it is one, or else the best in range."""
        node, parent = self._node, self._route.parent
        if parent is not None and parent.head and not self._route.starved:
            return parent
        heads = [each for each in node.neighbours if each.head and each.alive and node.trusts(each)]
        return max(heads, key=lambda each: (each.hears_us, each.quality), default=None)

    def replace_lost_head(self) -> None:
        """Between elections, nodes left without a head declare in order of rank."""
        node = self._node
        if self._route.is_head or self.head() is not None:
            self._uncovered_beats = 0
            return
        node.be_alert()
        self._uncovered_beats += 1
        ours = (self.score, node.address)
        above = sum((each.score, each.address) > ours for each in self.voters())
        if self._uncovered_beats > 2 + min(above, 4):
            node.elected = True

    def _score_of(self, claim: ElectionRevelation) -> int:
        if self._node.settings.election == "energy":
            return claim.energy * MAX_NEIGHBOURS // 255
        return min(claim.degree, MAX_NEIGHBOURS)

    def _is_credible(self, neighbour: Neighbour) -> bool:
        """A degree must be backed by a list, and not tower over all the others around it."""
        claimed = self._degrees.get(neighbour, 0)
        others = [
            degree
            for each, degree in self._degrees.items()
            if each is not neighbour and degree <= MAX_NEIGHBOURS
        ]
        if len(others) < _PLAUSIBLE_AMONG:
            return claimed <= MAX_NEIGHBOURS
        return claimed <= min(2 * max(len(self._degrees), *others) + 2, MAX_NEIGHBOURS)
