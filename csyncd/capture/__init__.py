"""What Wireshark needs to read a run's `air.pcap`: the network key and a dissector."""

from csyncd.capture.wireshark import write_wireshark_files

__all__ = ["write_wireshark_files"]
