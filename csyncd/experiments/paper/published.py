"""What the paper measured on the Indriya testbed (Shivaraman et al., arXiv 2409.14323)."""

from typing import Final, NamedTuple

NETWORKS: Final = ("dense", "sparse", "full")


class Published(NamedTuple):
    """A mean, and the standard deviation that the paper gives with it."""

    mean: float
    deviation: float

    def __str__(self) -> str:
        return f"{self.mean:.2f} ({self.deviation:.2f})"


ERROR_US: Final = {
    ("dense", "csync"): Published(7.52, 7.22),
    ("sparse", "csync"): Published(10.05, 6.78),
    ("full", "csync"): Published(12.24, 9.35),  # As in its table. Its text says 10.13.
    ("dense", "gtsp"): Published(7.05, 24.51),
    ("sparse", "gtsp"): Published(7.67, 3.73),
    ("full", "gtsp"): Published(10.13, 11.64),
}
POWER_MW: Final = {
    ("dense", "csync"): Published(0.43, 0.10),
    ("sparse", "csync"): Published(0.48, 0.07),
    ("full", "csync"): Published(0.43, 0.06),
    ("dense", "gtsp"): Published(0.98, 0.24),
    ("sparse", "gtsp"): Published(1.98, 0.97),
    ("full", "gtsp"): Published(0.89, 0.48),
}

Figures = dict[tuple[str, str], Published]

LIE_US: Final = 10_000
ST_INTERVALS_TO_ELECTION: Final = 10
ST_INTERVALS_TO_CLUSTERS: Final = 14
_SLOTS_A_ROUND: Final = 14
_TICK_US: Final = 1.9


def ratio_to_gtsp(figures: Figures, network: str) -> float:
    """C-sync's figure over GTSP's."""
    return round(figures[network, "csync"].mean / figures[network, "gtsp"].mean, 2)


def bound_us(hops: int) -> float:
    """η·τ·δ, the paper's bound on the error to the local center, with τ counted in slots."""
    return round(hops * _SLOTS_A_ROUND * _TICK_US, 1)
