"""The layout of what commands print, and how its numbers are rounded."""

import html

import pytest

from certifier.support.summary import WIDTH, Paragraph, Summary
from certifier.support.text import about

LONG = "word " * 60


def test_the_advice_is_first_and_only_commands_pass_the_width():
    command = "admm-tune export " + "folder/" * 30
    summary = Summary(
        advice=f"Do this. {LONG}",
        answer=[Paragraph("Answer:", LONG)],
        caption="Counts",
        table=[["method", "mean"], ["tuned", "3"]],
        warnings=[LONG],
        details=[Paragraph("Proven:", "a detail")],
        commands=[Paragraph("Next:", command)],
    )
    *lines, last = summary.to_text().splitlines()
    assert lines[0].startswith("Do this.") and last.endswith(command)
    assert max(map(len, lines)) <= WIDTH
    assert "a detail" not in summary.to_text() and "a detail" in summary.to_text(verbose=True)


def test_a_users_text_stays_text():
    name = "<b>[a](http://b) | `c` *d* _e_ nu_1 \\ &amp; \x1b[2J\n# f"
    summary = Summary(advice=name, table=[["method"], [name]], commands=[Paragraph("Next:", name)])
    assert "\x1b" not in summary.to_text() and "\n# f" not in summary.to_text()
    advice, table, commands = summary.to_markdown().split("\n\n")
    assert not set(advice) & set("<>[]|`*\\") and "://" not in advice and " _e" not in advice
    assert html.unescape(advice) == name.replace("\x1b", "\\x1b").replace("\n", "\\n")
    assert [line.count("|") for line in table.splitlines()] == [2, 2, 2]
    assert commands.startswith("    ") and "\n" not in commands


@pytest.mark.parametrize(
    ("value", "unlike", "text"),
    [
        (10.82, None, "11"),
        (9.96, None, "10"),
        (6.13, None, "6.1"),
        (4000, None, "4,000"),
        (0.09741, None, "0.097"),
        (3.14e-7, None, "3.1e-07"),
        (2.5e12, None, "2.5e+12"),
        (-18.9, None, "-19"),
        (1.004, 1, "1.004"),
        (18.9, 19.2, "18.9"),
        (19, 19, "19"),
    ],
)
def test_a_measurement_is_rounded_but_stays_unlike_its_rival(value, unlike, text):
    assert about(value, unlike) == text
