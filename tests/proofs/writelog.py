"""The log that qemu's blklogwrites keeps of a disk, and the states in which a power cut can leave that disk.

A disk promises only this: what was written before a flush is there after it. Of the blocks written since, any may be
there, and any may not.
"""

import random
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from common import Failed

MAGIC = 0x6A736677736872
FLUSH = 1
FORCED = 2
DISCARD = 4
BLOCK = 4096


@dataclass(frozen=True)
class Write:
    offset: int
    data: bytes

    def apply(self, disk: bytearray) -> None:
        disk[self.offset : self.offset + len(self.data)] = self.data


@dataclass
class Span:
    """A stretch of time with no flush and no mark inside it."""

    mark: str
    """The last thing that the guest said."""
    unflushed: list[Write] = field(default_factory=list)
    """All that was written since the last flush, up to the end of the span."""
    ends_in_flush: bool = False


def entries(log: bytes) -> Iterator[Write | None]:
    """Each block that was written, and None for each flush."""
    magic, _, count, sector_size = struct.unpack_from("<QQQI", log)
    if magic != MAGIC:
        raise Failed("qemu wrote no log")
    at = sector_size
    for _ in range(count):
        sector, sectors, flags, _ = struct.unpack_from("<QQQQ", log, at)
        at += sector_size
        if flags & (FORCED | DISCARD):
            raise Failed(f"the log has an entry with the flags {flags}, which this replay does not model")
        if flags & FLUSH:
            yield None
        size = sectors * sector_size
        for start in range(0, size, BLOCK):
            yield Write(sector * sector_size + start, log[at + start : at + min(start + BLOCK, size)])
        at += size


def spans(log: Path, mark_offset: int) -> Iterator[Span]:
    """The guest says how far it has got by writing a line of text at `mark_offset`, past its file system."""
    span = Span("")
    for write in entries(log.read_bytes()):
        if write is None:
            span.ends_in_flush = True
            yield span
            span = Span(span.mark)
        elif write.offset == mark_offset:
            yield span
            span = Span(write.data.rstrip(b"\0\n").decode(), list(span.unflushed))
        else:
            span.unflushed.append(write)
    yield span


def survivors(count: int, wanted: int, chance: random.Random) -> list[tuple[int, ...]]:
    """Different choices of which of `count` writes survive: none, all, and up to `wanted` at random."""
    everything = tuple(range(count))
    chosen = dict.fromkeys([(), everything])
    while len(chosen) < min(wanted + 2, 2**count):
        # Losing nearly all and losing nearly none are as telling as losing half.
        share = chance.random()
        chosen[tuple(place for place in everything if chance.random() < share)] = None
    return list(chosen)
