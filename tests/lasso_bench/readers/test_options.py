import argparse

from lasso_bench import add_read_arguments, read_options
from lasso_bench.readers.options import Options


def test_flags_reach_the_reader(read):
    parser = argparse.ArgumentParser()
    add_read_arguments(parser)
    flags = "--target y --drop who --encoding cp850 --delimiter tab --decimal comma --header-line 2"
    content = "1\t2\t3\nwho\té\ty\nAnn\t1,234\t2\n\t5,678\t3\n".encode("cp850")
    data = read(content, **read_options(parser.parse_args(flags.split())))
    assert (data.F.tolist(), data.feature_names) == ([[1.234], [5.678]], ("é",))


def test_the_default_options_are_those_of_no_flags():
    parser = argparse.ArgumentParser()
    add_read_arguments(parser)
    for name, value in read_options(parser.parse_args([])).items():
        expected = tuple(value) if isinstance(value, list) else value
        assert getattr(Options(), name) == expected
