"""The benchmark's work on wsnsimpy's layered node. Usage: wsnsimpy_beacons.py NODES SECONDS."""

import json
import math
import sys
import time
from collections.abc import Iterator
from itertools import count

from wsnsimpy import wsnsimpy

SPACING_M = 10
RANGE_M = 15
PAYLOAD_BYTES = 30


class Beacon(wsnsimpy.LayeredNode):
    tx_range = RANGE_M

    def run(self) -> Iterator[object]:
        for second in count():
            yield self.timeout(second + self.sim.random.random() - self.now)
            self.send(wsnsimpy.BROADCAST_ADDR, nbits=8 * PAYLOAD_BYTES)


class Simulator(wsnsimpy.Simulator):
    def update_neighbor_list(self, id: int) -> None:
        """Skipped: the library's own takes cubic time over a whole network. See `connect`."""

    def connect(self) -> None:
        for node in self.nodes:
            others = ((math.dist(node.pos, other.pos), other) for other in self.nodes)
            node.neighbor_distance_list = sorted(each for each in others if 0 < each[0] <= RANGE_M)


def main(nodes: int, seconds: int) -> None:
    simulator = Simulator(until=seconds, timescale=0)
    side = math.ceil(math.sqrt(nodes))
    for index in range(nodes):
        simulator.add_node(Beacon, (index % side * SPACING_M, index // side * SPACING_M))
    simulator.connect()
    wall, cpu = time.perf_counter(), time.process_time()
    simulator.run()
    times = {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}
    received = sum(node.mac.stat.total_rx_broadcast for node in simulator.nodes)
    print(json.dumps({"received": received, **times}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
