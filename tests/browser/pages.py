"""Moving about in MLflow's UI, and reading what its store holds."""

from contextlib import closing

from tests.tracking.stored import Stored
from tests.waiting import wait_until
from tracking import database


def follow(page, label):
    """A link in a description opens a new tab."""
    with page.context.expect_page() as opened:
        page.get_by_role("link", name=label, exact=True).click()
    return opened.value


def read_store(folder):
    with closing(database.connect(folder / database.DATABASE)) as connection:
        (sweep,) = connection.execute("SELECT value FROM tags WHERE key = 'sweep'").fetchone()
    return Stored(folder, sweep)


def cells(page, column):
    """The visible cells of a table's column, such as metrics.`rho`, from the top down."""
    return page.evaluate(
        """column => [...document.querySelectorAll(`.ag-cell[col-id="${column}"]`)]
            .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
            .map(cell => cell.innerText)""",
        column,
    )


def wait_for_sorted_numbers(page, column, descending):
    def is_sorted():
        numbers = [float(cell) for cell in cells(page, column) if cell not in ("", "-")]
        page.wait_for_timeout(200)
        return len(set(numbers)) > 1 and numbers == sorted(numbers, reverse=descending)

    wait_until(is_sorted, seconds=60)
    return [float(cell) for cell in cells(page, column) if cell not in ("", "-")]
