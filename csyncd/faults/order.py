"""A fault once its nodes and its time are settled: what the director sends to a node."""

from typing import Self

from pydantic import BaseModel, ConfigDict, field_serializer

from csyncd.faults.spec import Fault


class Order(BaseModel):
    """Begin a fault or, with an `end_ns`, end it. It survives a round trip through JSON."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    id: int
    """Faults are numbered from 0 in the order in which they strike."""
    fault: Fault
    nodes: tuple[int, ...]
    start_ns: int
    seed: int
    end_ns: int | None = None

    @property
    def active(self) -> bool:
        """Whether this begins its fault."""
        return self.end_ns is None

    def ended(self, end_ns: int) -> Self:
        """The order that ends this one."""
        return self.model_copy(update={"end_ns": end_ns})

    @field_serializer("fault")
    def _write_fault(self, fault: Fault) -> dict[str, object]:
        return fault.as_written()
