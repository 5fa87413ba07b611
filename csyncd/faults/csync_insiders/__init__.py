"""Insiders that know C-sync's rules, each aimed at one or two of them.

`csyncd attack` varies their settings.
"""

from csyncd.faults.csync_insiders.cabal import Cabal
from csyncd.faults.csync_insiders.dupers import Janus, Loop, Miser
from csyncd.faults.csync_insiders.lone import Beggar, Edge, Mirror, RogueRoot

__all__ = ["Beggar", "Cabal", "Edge", "Janus", "Loop", "Mirror", "Miser", "RogueRoot"]
