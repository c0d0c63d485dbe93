"""How long work says how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]  # is told the share that is done
PATIENCE_SECONDS = 1  # before the library shows a bar


@contextmanager
def progress_bar(label: str, after_seconds: float = 0) -> Iterator[Progress]:
    """On standard error, in a terminal or a notebook."""
    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
    with tqdm(desc=label, total=1000, delay=after_seconds, bar_format=form) as bar:

        def show(share: float) -> None:
            bar.update(round(1000 * share) - bar.n)

        yield show


def shown(progress: bool | Progress, label: str) -> AbstractContextManager[Progress]:
    """As a bar, not at all, or by the caller's own function."""
    if progress is True:
        return progress_bar(label, PATIENCE_SECONDS)
    return nullcontext(progress or (lambda _: None))
