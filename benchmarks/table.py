"""A table whose rows are printed as soon as they are known."""

from collections.abc import Mapping


class Table:
    """Prints its head at once. The first `names` columns are flush left."""

    def __init__(self, widths: Mapping[str, int], names: int = 1) -> None:
        self.widths = [max(len(head), width) for head, width in widths.items()]
        self.names = names
        self.add(*widths)

    def add(self, *cells: object) -> None:
        texts = [
            str(cell).ljust(width) if column < self.names else str(cell).rjust(width)
            for column, (cell, width) in enumerate(zip(cells, self.widths, strict=False))
        ]
        print("  ".join(texts).rstrip(), flush=True)
