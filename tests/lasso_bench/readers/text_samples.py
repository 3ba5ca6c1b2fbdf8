"""One small table, as text in several forms and as the F and B that reading it must give."""

import numpy as np
import pandas as pd

CLEAN = "age,Größe,y\n1.5,-2,10\n0.25,1234.5,20\n3,0,30.5\n-4e-3,7,40\n"
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
F = [[1.5, -2], [0.25, 1234.5], [3, 0], [-0.004, 7]]
B = [[10], [20], [30.5], [40]]
FRAME = pd.DataFrame(np.c_[F, B], columns=["age", "Größe", "y"])
LIBSVM = "10 1:1.5 2:-2\n20 1:0.25 2:1234.5\n30.5 1:3\n40 1:-4e-3 2:7\n"


def beside(labels, text=CLEAN):
    return "".join(f"{a}{b}\n" for a, b in zip(labels, text.splitlines(), strict=True))
