"""A compact set of part numbers, so that a long run needs only one bit of memory for each part."""

from collections.abc import Iterable, Iterator, MutableSet

_PAGE = 4096


class PartNumbers(MutableSet[int]):
    """A set of integers, stored as a paged bitmap, that iterates in ascending order."""

    def __init__(self, numbers: Iterable[int] = ()) -> None:
        self._pages: dict[int, int] = {}
        for number in numbers:
            self.add(number)

    def add(self, value: int) -> None:
        page, bit = divmod(int(value), _PAGE)
        self._pages[page] = self._pages.get(page, 0) | 1 << bit

    def discard(self, value: int) -> None:
        if value in self:
            self._pages[value // _PAGE] ^= 1 << int(value) % _PAGE

    def __contains__(self, value: int) -> bool:  # type: ignore[override]
        page, bit = divmod(int(value), _PAGE)
        return bool(self._pages.get(page, 0) >> bit & 1)

    def __iter__(self) -> Iterator[int]:
        for page, bits in sorted(self._pages.items()):
            yield from (page * _PAGE + bit for bit in range(bits.bit_length()) if bits >> bit & 1)

    def __len__(self) -> int:
        return sum(bits.bit_count() for bits in self._pages.values())
