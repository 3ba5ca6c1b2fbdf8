"""Find the rows of a table that have a label such as "Total" or "Mean", in several languages."""

import re
from dataclasses import dataclass

import numpy as np

from lasso_bench.inputs import Array, Mask
from lasso_bench.readers.table import Table

_LABEL_BITS = 12.0  # the evidence of a label that says "total", or that occurs once
_EXAMINED_CHARACTERS = 80

_TOTAL = (
    r"(grand |sub[- ]?|sous[- ])?tota(l|ls|le|al|ux|lt)|sum|summe|somme|suma|summa|soma|[σ∑]"
    r"|(ins)?gesamt\w*|zwischensumme|ergebnis|razem|toplam|итого?|всего|[合小总總][計计]|합계"
)
_STATISTIC = (
    r"mean|average|avg|overall|median|std|st\.? ?dev|sd|standard deviation|variance|mittelwert"
    r"|durchschnitt|moyenne|promedio|média|gemiddelde|среднее|平均值?"
)
_COMMON_WORD = r"all|min|max|minimum|maximum|count|n|var|se|sem|media|range|[257][05]%"
_ONLY_TOTAL = re.compile(rf"\W*({_TOTAL})\W*")
_SUMMARY = re.compile(rf"(.*\W)?({_TOTAL}|{_STATISTIC})\W*|\W*({_TOTAL}|{_STATISTIC})\W.*")
_ANY_LABEL = re.compile(rf"{_SUMMARY.pattern}|({_COMMON_WORD})\W*|all .*")


@dataclass(frozen=True)
class RowLabels:
    """What the text in each row of a table suggests about its being a summary of other rows."""

    bits: Array  # the evidence of the row's label
    says_total: Mask  # "Total" and no more: reason enough to ask, wherever the row is
    names_statistic: Mask  # a unique label like "Mean age": reason to ask at an end of the table


def read_labels(table: Table, row_count: int) -> RowLabels:
    """Score a table's first `row_count` rows as summaries, by labels such as "Total" or "Mean"."""
    bits = np.zeros(row_count)
    says_total = np.zeros(row_count, bool)
    names_statistic = np.zeros(row_count, bool)
    for column_words in table.words.values():
        words = column_words[column_words.index < row_count]
        distinct = [word for word in words.unique() if _ANY_LABEL.fullmatch(_normalize(word))]
        labels = words[words.isin(distinct)]
        for label, rows in labels.groupby(labels).groups.items():
            text = _normalize(label)
            if _ONLY_TOTAL.fullmatch(text):
                says_total[rows] = True
                label_bits = _LABEL_BITS
            else:  # a word that is often there may be a level of a category
                label_bits = max(0, _LABEL_BITS - 2 * np.log2(len(rows)))
            bits[rows] = np.maximum(bits[rows], label_bits)
            if len(rows) == 1 and _SUMMARY.fullmatch(text):
                names_statistic[rows] = True
    return RowLabels(bits, says_total, names_statistic)


def _normalize(word: str) -> str:
    return word[:_EXAMINED_CHARACTERS].lower()
