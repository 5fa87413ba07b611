"""A capture of the air, for Wireshark."""

from pathlib import Path
from struct import Struct
from typing import Final

from csyncd.mote.frames import MAX_FRAME_BYTES
from csyncd.units import SECOND

_FILE_HEADER: Final = Struct("<IHHiIII")
_RECORD_HEADER: Final = Struct("<IIII")
_NANOSECOND_MAGIC: Final = 0xA1B23C4D
_LINKTYPE_IEEE802_15_4_WITHFCS: Final = 195


class PcapWriter:
    """Writes one record a transmission, stamped with its start in true time."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._file.write(
            _FILE_HEADER.pack(
                _NANOSECOND_MAGIC, 2, 4, 0, 0, MAX_FRAME_BYTES, _LINKTYPE_IEEE802_15_4_WITHFCS
            )
        )

    def write(self, start_ns: int, frame: bytes) -> None:
        """Add a frame. The caller keeps them in order of time."""
        header = _RECORD_HEADER.pack(*divmod(start_ns, SECOND), len(frame), len(frame))
        self._file.write(header + frame)

    def flush(self) -> None:
        """Make the file readable up to here."""
        self._file.flush()

    def close(self) -> None:
        """Finish the file."""
        self._file.close()
