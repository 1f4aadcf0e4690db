"""Dictionary-encode strings. Once the hash table outgrows the cache, this is faster than Arrow.

A slot is 0, or holds 32 bits of a string's hash above the position of its record. A record is one
word with the string's length above its number, and then its bytes in words. Lookups come in
batches whose memory is prefetched, so that the processor waits for many cache misses at once.
"""

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes, Strided
from tempodense.kernels.compile import kernel
from tempodense.kernels.prefetch import prefetch

BATCH = 128
LOW = (1 << 32) - 1
MIX = 0x2545F4914F6CDD1D


@kernel
def number_strings(
    words: Strided[Longs], starts: Longs, slots: Longs, records: Longs, used: Longs, codes: Nodes
) -> None:
    """Write each string's dictionary code to `codes`, adding new strings to the hash table.

    `words[i]` is the 8 bytes from byte i on, and string s has the bytes starts[s]..starts[s + 1].
    `used` counts the strings and the words of `records`. The caller keeps `slots` large enough.
    """
    hashes, mask = np.empty(BATCH, np.int64), len(slots) - 1
    for first in range(0, len(codes), BATCH):
        size = min(BATCH, len(codes) - first)
        for row in range(first, first + size):
            mixed = starts[row + 1] - starts[row]
            for byte in range(starts[row], starts[row + 1], 8):
                mixed = (mixed ^ _cut(words[byte], starts[row + 1] - byte)) * MIX
                mixed = (mixed ^ (mixed >> 32 & LOW)) * MIX
            hashes[row - first] = mixed >> 32
            prefetch(slots, hashes[row - first] & mask)
        for item in range(size):
            place = hashes[item] & mask
            while slots[place] != 0 and slots[place] >> 32 != hashes[item]:
                place = (place + 1) & mask
            prefetch(records, slots[place] & LOW)
        for row in range(first, first + size):
            start, stop, hashed = starts[row], starts[row + 1], hashes[row - first]
            place = hashed & mask
            while slots[place] != 0:
                record = slots[place] & LOW
                if slots[place] >> 32 == hashed and records[record] >> 32 == stop - start:
                    differs = 0
                    for word in range((stop - start + 7) >> 3):
                        byte = start + 8 * word
                        differs |= records[record + 1 + word] ^ _cut(words[byte], stop - byte)
                    if differs == 0:
                        break
                place = (place + 1) & mask
            if slots[place] == 0:
                slots[place] = hashed << 32 | used[1]
                records[used[1]] = (stop - start) << 32 | used[0]
                used[0] += 1
                used[1] += 1
                for byte in range(start, stop, 8):
                    records[used[1]] = _cut(words[byte], stop - byte)
                    used[1] += 1
            codes[row] = records[slots[place] & LOW] & LOW


@kernel
def _cut(word: int, length: int) -> int:
    """Return the little-endian `word` with all but its first `length` bytes shifted out."""
    return word << 8 * max(8 - length, 0)


@kernel
def rehash(slots: Longs, larger: Longs) -> None:
    """Copy the entries of the hash table `slots` into the empty table `larger`."""
    mask = len(larger) - 1
    for slot in slots:
        if slot != 0:
            place = slot >> 32 & mask
            while larger[place] != 0:
                place = (place + 1) & mask
            larger[place] = slot
