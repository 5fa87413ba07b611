"""The parts that decide whose time to believe, wired together."""

from csyncd.protocols.csync.accusations import Accusations
from csyncd.protocols.csync.agreement import Agreements
from csyncd.protocols.csync.boot_watch import BootWatch
from csyncd.protocols.csync.disputes import Disputes
from csyncd.protocols.csync.following import Following
from csyncd.protocols.csync.hearsay import Hearsay
from csyncd.protocols.csync.merge import Merging
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.root_check import RootCheck
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.search import Search
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.suspects import Suspects
from csyncd.protocols.csync.watch import Watch
from csyncd.protocols.csync.witnesses import Witnesses


class Defence:
    """Each part uses only those above it."""

    def __init__(self, node: Node, route: Route, steering: Steering) -> None:
        # Who lies.
        self.witnesses = witnesses = Witnesses(node, route, steering)
        self.suspects = suspects = Suspects(node, route, witnesses)
        self.accusations = accusations = Accusations(node)
        self.hearsay = Hearsay(node, route, suspects, accusations)
        self.watch = Watch(node, route, steering, witnesses, suspects, accusations)
        self.boot_watch = BootWatch(node, route, self.watch, suspects, accusations)
        self.agreements = Agreements(node, route, steering)
        # Whose time to take.
        self.disputes = Disputes(node, route, steering, witnesses)
        self.following = Following(node, route, steering, witnesses, suspects, self.disputes)
        self.root_check = RootCheck(node, route, steering)
        self.search = Search(node, route)
        self.merging = Merging(node, route, self.search, suspects, accusations)
