"""Limits on the files that an operator supplies."""

# A text file read whole: configuration, overrides, templates.
MAX_TEXT_BYTES = 16 << 20
# Tables and arrays inside one another, or parts of one dotted key, in TOML.
MAX_TOML_DEPTH = 32
# A table, after unpacking. Five million OpenCelliD rows take about 450 MB.
MAX_TABLE_BYTES = 1 << 30
# Rows in one table.
MAX_TABLE_ROWS = 20_000_000
# One line of a table.
MAX_LINE_BYTES = 1 << 20
# Characters in one value of a table. This is the csv module's own limit, which we leave on.
MAX_FIELD_CHARS = 131_072
# Lines of title that may stand above a table's header.
MAX_TITLE_LINES = 100
# Columns in a table.
MAX_COLUMNS = 1_000
# Cells in one sheet of a workbook, empty ones included.
MAX_SHEET_CELLS = 50_000_000
# Rows in one sheet of a workbook: Excel's own limit.
MAX_SHEET_ROWS = 1_048_576
# XML tags in one row or string of a workbook, or in its styles. A full row takes 66,000.
MAX_WORKBOOK_TAGS = 250_000
# Files in one zip or workbook, pictures included.
MAX_ARCHIVE_FILES = 5_000
# CSV files in one zip, among which the table is looked for.
MAX_ARCHIVE_TABLES = 100
# How many times its own size a compressed file may unpack to. Real tables stay under 50.
MAX_EXPANSION = 200
# What a compressed file may unpack to, however small it is.
FREE_EXPANSION_BYTES = 16 << 20
# Bad rows listed in one message. Reading stops there.
MAX_BAD_ROWS = 20
