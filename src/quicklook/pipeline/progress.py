"""A progress bar for reading."""

from collections.abc import Iterable, Iterator

from tqdm import tqdm

from quicklook.data.series import Packet, Refusal


def with_progress(items: Iterable[Packet | Refusal], shown: bool) -> Iterator[Packet | Refusal]:
    """`items`, with a count of their epochs on standard error."""
    bar = tqdm(desc="reading", unit=" epochs", unit_scale=True, leave=False, disable=not shown)
    with bar:
        for item in items:
            bar.update(len(item.series) if isinstance(item, Packet) else 0)
            yield item
