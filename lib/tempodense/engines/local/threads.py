"""Run tasks on this machine's cores. Arrow, NumPy and the kernels release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from tempodense.engines.engine import Item, Piece, Reader, T
from tempodense.engines.machine import cores

REQUESTS = 16  # to a remote store, in flight at once


def parallel_map(
    task: Callable[[Item], T], items: Iterable[Item], threads: int = 0, ahead: int = 0
) -> Iterator[T]:
    """Yield `task(item)` in order, from threads. At most `ahead` results wait for the caller."""
    threads = threads or cores()
    if threads == 1:
        yield from map(task, items)
        return
    running: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for item in items:
                running.append(pool.submit(task, item))
                if len(running) > (ahead or 2 * threads):
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def pieces_of(readers: Sequence[Reader]) -> Iterator[Piece]:
    """Yield the pieces of all `readers` in order. Remote files are opened ahead of their turn."""
    threads = REQUESTS if any(reader.is_remote for reader in readers) else 1
    for pieces in parallel_map(lambda reader: reader.pieces(), readers, threads, threads):
        yield from pieces
