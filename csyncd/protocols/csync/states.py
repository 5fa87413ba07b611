"""The paper's state machine, with every transition in one table."""

from enum import StrEnum
from typing import Final


class State(StrEnum):
    """The paper's states, and JOINING for a node that boots into a running network."""

    DISCOVERY = "discovery"
    ELECTION_REVELATION = "election_revelation"
    ELECTION_DECLARATION = "election_declaration"
    CONNECTION_REVELATION = "connection_revelation"
    CONNECTION_DECLARATION = "connection_declaration"
    CONSENSUS_CONVERGENCE = "consensus_convergence"
    CONSENSUS_SYNCHRONISATION = "consensus_synchronisation"
    IDLE = "idle"
    JOINING = "joining"


NEXT: Final = {
    State.DISCOVERY: State.ELECTION_REVELATION,
    State.ELECTION_REVELATION: State.ELECTION_DECLARATION,
    State.ELECTION_DECLARATION: State.CONNECTION_REVELATION,
    State.CONNECTION_REVELATION: State.CONNECTION_DECLARATION,
    State.CONNECTION_DECLARATION: State.CONSENSUS_CONVERGENCE,
    State.CONSENSUS_CONVERGENCE: State.CONSENSUS_SYNCHRONISATION,
    State.JOINING: State.CONSENSUS_SYNCHRONISATION,
    # Synchronisation alternates with IDLE in every round, until MAX_COUNT rounds have passed.
    State.CONSENSUS_SYNCHRONISATION: State.DISCOVERY,
}
"""Where each state leads when it has run its course.

Besides these, a booting node that hears a running network goes to JOINING, and back to DISCOVERY
if that network falls silent.
"""
