"""The words that totals are labelled with, and the notes on those that are left out."""

import re
from collections.abc import Sequence

from exactpriv.reading.labels import fold, listed

_TOTAL = (
    "totals?|totale?|totali|totales|totaux|totais|totaal|totalt|sums?|summe|summa|somme|somma|"
    "suma|soma|som|gesamt|gesamtsumme|gesamtergebnis|insgesamt|eindtotaal|totalsumma|i alt|"
    "yhteensä|kokku|razem|ogółem|celkem|spolu|összesen|ukupno|skupaj|toplam|jumlah|tổng( cộng)?|"
    "σύνολο|σ|∑|итого?|всего|сумма|всього|усього|разом|общо|укупно|"
    '合计|总计|合計|總計|総計|計|합계|총계|المجموع|الإجمالي|جمع|סה["״]כ|कुल|รวม'
)
_BEFORE = "sub-?|sous-|zwischen|grand|row|col|column|overall|marginal|gran|genel|общий"
_AFTER = "général|general|geral|generale|complessivo|result|count|n"
_SURE = re.compile(rf"(({_BEFORE})[ _]?)?({_TOTAL})( ({_AFTER}))?( ?\(.*\))?:?")
# These may as well be answers to a question, so their numbers must agree too.
_POSSIBLE = re.compile(
    rf"\b({_TOTAL}|all|alle|tous|toutes|todos|todas|tutti|все|overall|both|ensemble|margin)\b"
)
_WORD = re.compile(rf"(\b|_)(sub-?)?({_TOTAL})(\b|_)|^_T$", re.IGNORECASE)


def is_total(label: str) -> bool:
    """Whether a label can only mean a total."""
    return bool(_SURE.fullmatch(fold(label)))


def has_total_word(label: str) -> bool:
    """Whether a label such as "Hill Total" speaks of a total, though it may be a category."""
    return is_total(label) or bool(_WORD.search(fold(label)))


def may_be_total(label: str) -> bool:
    """Whether a label is one that totals are given, such as "All"."""
    return has_total_word(label) or bool(_POSSIBLE.search(fold(label)))


def left_out(noun: str, labels: Sequence[str]) -> str:
    """The note for totals that were not counted."""
    return f"Left out the total {noun}{'s' if len(labels) > 1 else ''} {listed(labels)}."
