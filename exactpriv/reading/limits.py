"""Sizes past which the readers refuse a file. docs/reading.md lists them for users."""

#: Characters of one line of text.
MAX_LINE = 20_000_000
#: Characters of one label.
MAX_LABEL = 1_000
#: Columns of records.
MAX_COLUMNS = 100_000
#: Different values of X, or of Y, in records.
MAX_VALUES = 200_000
#: Characters of a table in JSON, which is held in memory.
MAX_JSON = 50_000_000
#: Values, lists and objects of a table in JSON.
MAX_JSON_PARTS = 5_000_000
#: Rows of a worksheet, as in Excel.
MAX_WORKBOOK_ROWS = 1_048_576
#: Characters of a table that a program printed, which is held in memory.
MAX_PRINTED = 5_000_000
#: Bytes of a workbook once unpacked, and of any binary file that has to be held in memory.
MAX_WORKBOOK = 500_000_000
