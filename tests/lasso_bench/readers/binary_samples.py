"""One small table as a data frame, and helpers that save tables as workbooks."""

import io
import re
import zipfile

import openpyxl
import pandas as pd

FRAME = pd.DataFrame(
    {
        "dose": [1.5, 2.5, 0.1, 3.5],
        "fit": [True, False, True, True],
        "arm": ["v", "u", "u", "v"],
        "y": [7, 9, 5, 12],
    }
)
F = [[1.5, 1, 1], [2.5, 0, 0], [0.1, 1, 0], [3.5, 1, 1]]
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(content, pattern, replacement):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name).decode()))
    return file.getvalue()


def by_pandas(frame):
    file = io.BytesIO()
    frame.to_excel(file, engine="openpyxl")
    return file.getvalue()
