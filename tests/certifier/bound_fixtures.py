"""The saved certificates of format 2, which the tests of the reader and of the kernel share."""

import json

from tests.paths import FIXTURES

FOLDER = FIXTURES / "certificates-2"


KINDS = {  # what each file proves: its guarantee and its iterations
    "split-budget": ("linear", 56),
    "sublinear": ("sublinear", None),
    "own-sublinear": ("sublinear", None),
    "davis-yin": ("linear", None),
    "operator-rate": ("linear", 70),
    "operator-sublinear": ("sublinear", None),
}


def fields_of(kind):
    """Return a saved certificate's fields without its witness.

    The witness would give most false claims away before the proof does.
    """
    fields = json.loads((FOLDER / f"{kind}.json").read_text())
    del fields["witness"], fields["lower_bound"]
    return fields
