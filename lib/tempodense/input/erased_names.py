"""The names that `forget` has erased, kept as salted hashes so that later rows can be left out."""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from tempodense.kernels.arrays import Mask

SIDES = ("src:", "dst:")


@dataclass(frozen=True)
class ErasedNames:
    """The `hashes` of the erased names under each salt, as they are stored in JSON.

    A name that was erased with `src:` or `dst:` before it matches only on that side.

    >>> erased = ErasedNames().adding(["ann", "src:7"])
    >>> erased.matches(pa.array(["ann", "bob", "7"]), "src:").tolist(), len(erased)
    ([True, False, True], 2)
    """

    hashes: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return sum(map(len, self.hashes.values()))

    def adding(self, names: Iterable[str]) -> ErasedNames:
        salt = min(self.hashes, default=None) or secrets.token_hex(16)
        return self | ErasedNames({salt: [_hasher(salt, name).hexdigest() for name in names]})

    def __or__(self, other: ErasedNames) -> ErasedNames:
        both = {
            salt: sorted({*self.hashes.get(salt, ()), *other.hashes.get(salt, ())})
            for salt in sorted({*self.hashes, *other.hashes})
        }
        return ErasedNames({salt: hashes for salt, hashes in both.items() if hashes})

    def matches(self, names: pa.Array, side: str = "") -> Mask:
        """Return which of the plain `names` are erased, on both sides or on their own `side`."""
        found = np.zeros(len(names), np.bool_)
        texts = names.cast(pa.large_string()).cast(pa.large_binary()).to_pylist() if self else []
        for salt, listed in self.hashes.items():
            digests = set(map(bytes.fromhex, listed))
            for prefix in {"", side}:
                start = _hasher(salt, prefix).copy  # twice as fast as a new one for each name
                for place, text in enumerate(texts):
                    (hasher := start()).update(text)
                    if hasher.digest() in digests:
                        found[place] = True
        return found


def _hasher(salt: str, text: str) -> hashlib.blake2b:
    return hashlib.blake2b(text.encode(), digest_size=16, salt=bytes.fromhex(salt))
