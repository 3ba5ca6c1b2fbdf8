import pytest

from tracking import redact


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("https://me:pw@host/x", "https://***@host/x"),
        ("https://token@host", "https://***@host"),
        ("to mysql://me:p@s/s#1@host/db failed", "to mysql://***@host/db failed"),
        ("mysql://me:two words@host/db", "mysql://***@host/db"),
        ("mysql://me:12 words@host/db", "mysql://***@host/db"),
        ("https://host?a=1&access_token=abc&b=2", "https://host?a=1&access_token=***&b=2"),
        ("UID=me;PWD=abc;Server=x", "UID=me;PWD=***;Server=x"),
        ('{"password": "a b", "n": 1}', '{"password": "***", "n": 1}'),
        ("Authorization: Bearer a.b-c", "Authorization: Bearer ***"),
        ('["http://a:1","http://me:pw@b:2"]', '["http://a:1","http://***@b:2"]'),
    ],
)
def test_secrets_are_removed(text, expected):
    assert redact(text) == expected


@pytest.mark.parametrize(
    "text", ["sqlite:////home/a@b/mlflow.db", "http://host:5000 is down; ask a@b", "ν1 = 1/√κ"]
)
def test_other_text_is_kept(text):
    assert redact(text) == text


def test_a_token_of_the_environment_is_removed(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "abc123xyz")
    assert redact("refused abc123xyz") == "refused ***"
