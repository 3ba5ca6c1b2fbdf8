import argparse
import re
import shlex

import pytest

from certifier import InputError
from lasso_bench import add_read_arguments, read_data, read_options

_FLAG = r"--[a-z-]+[ =](?:'[^']*'|[^\s,;]+)"


@pytest.fixture
def read(tmp_path):
    def read(content, targets="y", **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, targets, **options)

    return read


@pytest.fixture
def read_with_flags(read):
    def read_with_flags(content, flags):
        parser = argparse.ArgumentParser()
        add_read_arguments(parser)
        return read(content, **read_options(parser.parse_args(shlex.split(flags))))

    return read_with_flags


@pytest.fixture
def mended(read_with_flags):
    """The data that each piece of advice in a refusal leads to, by the flags that it gives."""

    def mended(content, target="y", match=None):
        with pytest.raises(InputError, match=match) as refusal:
            read_with_flags(content, f"--target {target}")
        assert "\n" not in str(refusal.value)
        offers = re.findall(rf"{_FLAG}(?: {_FLAG})*", str(refusal.value))
        return {flags: read_with_flags(content, f"--target {target} {flags}") for flags in offers}

    return mended
