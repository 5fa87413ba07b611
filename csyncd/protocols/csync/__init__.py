"""C-sync (Shivaraman et al., arXiv 2409.14323). `protocol.py` is the place to start reading."""

from csyncd.protocols.csync.protocol import CSync
from csyncd.protocols.csync.settings import CSyncSettings

__all__ = ["CSync", "CSyncSettings"]
