"""Configuration files: what they mean, and how they are refused."""

import pytest

from certifier import InputError
from search.settings.config import load_config
from search.settings.toml_files import shipped_configs
from search.space import Fixed, Range

FAMILY = """# für Müller
[search]
points = 3

[families."mine <1>"]
algorithm = "heavy-ball"
step = { range = [0.5, 4], log = true, kappa_power = -1 }
momentum = 0.25
"""


def load(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    return load_config(str(tmp_path / "mine.toml"), **options)


@pytest.mark.parametrize("name", shipped_configs())
def test_shipped_configs_load(name):
    assert load_config(name).problems()


def test_the_default_ranges_are_wide():
    config = load_config()
    assert [family.name for family in config.families] == ["a-admm", "or-a-admm", "free"]
    assert (config.search.kappas[0], config.search.kappas[-1]) == (1, 1000)
    for family in config.families:
        low, high = family.ranges["nu1"].bounds(100)
        assert low <= 0.1 / 30 and high >= 0.1 * 30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_family_from_a_file(tmp_path, encoding, newline):
    config = load(tmp_path, FAMILY.replace("\n", newline), encoding)
    (family,) = config.families
    assert (family.name, family.algorithm, config.search.points) == ("mine <1>", "heavy-ball", 3)
    assert family.parameters == {"step": Range(0.5, 4, True, -1), "momentum": Fixed(0.25)}
    assert config.problems()[-1].parameters_at([1]) == {"step": 0.004, "momentum": 0.25}


def test_a_legacy_code_page_is_named(tmp_path):
    with pytest.raises(InputError, match="line 1: not UTF-8"):
        load(tmp_path, FAMILY, "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (FAMILY, "", "has no settings"),
        ("[search]", "[serach]", "did you mean 'search'"),
        ("[search]\n", "", r"put it in \[search\]"),
        ("points", "pionts", "did you mean 'points'"),
        ("points = 3", "points = 3.5", "points must be a whole number"),
        ("points = 3", "points = 1", "cannot span"),
        ("points = 3", "trials = 5000000", "beyond the limit"),
        ("points = 3", "sampler = 'cma'", "did you mean 'cmaes'"),
        ("points = 3", "[certifier]\norder = 12", "order must be"),
        ("points = 3", "[laws]\nefort = 2", "did you mean 'effort'"),
        ("points = 3", "points = = 3", "line 3"),
        ("heavy-ball", "heavyball", r"\.algorithm: .*did you mean 'heavy-ball'"),
        ("momentum =", "momentun =", "did you mean 'momentum'"),
        ("momentum = 0.25", "", r"\.momentum is missing"),
        ("0.25", "-1", r"\.momentum must be at least 0"),
        ("0.25", "nan", "finite"),
        ("0.25", "'0.25'", "must be a number"),
        ("0.25", "{ sweep = [1] }", "two different values"),
        ("0.25", "{ value = 1, range = [0, 1] }", "exactly one"),
        ("kappa_power", "kappa_pow", "did you mean 'kappa_power'"),
        ("[0.5, 4]", "[4, 0.5]", r"\.step\.range is reversed"),
        ("[0.5, 4]", "[0, 4]", "positive with log"),
    ],
)
def test_errors_name_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, FAMILY.replace(old, new))


def test_alpha_makes_one_custom_family():
    (fixed,) = load_config(alpha=1.6).families
    (free,) = load_config(alpha=[1, 1.8]).families
    assert (fixed.name, fixed.parameters["alpha"]) == ("custom", Fixed(1.6))
    assert free.parameters["alpha"] == Range(1, 1.8)
