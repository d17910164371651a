"""Sizes past which input is refused. docs/limits.md lists them for users."""

#: Cells of one table.
MAX_CELLS = 2_000_000
#: Edges of one binned column.
MAX_EDGES = 1_000
#: Characters of one number in a table.
MAX_DIGITS = 10_000
#: Magnitude of a decimal exponent.
MAX_EXPONENT = 1_000
#: Digits of a table's common denominator, times its cells.
MAX_TABLE_DIGITS = 500_000_000
#: Characters of one number in a mechanism file.
MAX_FILE_DIGITS = 1_000_000
#: Nonzero probabilities of one mechanism.
MAX_LINKS = 5_000_000
#: Bytes of one mechanism file.
MAX_FILE_BYTES = 1_000_000_000
#: Depth of brackets in JSON.
MAX_NESTING = 32
