"""A fault once its nodes and its time are settled: what the director sends to a node."""

from pydantic import BaseModel, ConfigDict, field_serializer

from csyncd.faults.spec import Fault


class Order(BaseModel):
    """Begin a fault or, with `active` false, end it. It survives a round trip through JSON."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    id: int
    """Faults are numbered from 0 in the order in which they strike."""
    fault: Fault
    nodes: tuple[int, ...]
    start_ns: int
    seed: int
    active: bool = True

    @field_serializer("fault")
    def _write_fault(self, fault: Fault) -> dict[str, object]:
        return fault.as_written()
