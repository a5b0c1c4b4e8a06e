"""Schedules as CSV files."""

import re

# A spreadsheet may skip leading spaces, and takes the full-width signs for the plain ones.
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
# Control codes, the marks that reverse the text after them, and what XML cannot hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    r"""`text` on one line, with each control character spelled out, such as \n or \x1b."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def safe_cell(text: str) -> str:
    """`text` for a CSV cell. An apostrophe stops a spreadsheet from running it as a formula."""
    text = printable(text)
    return f"'{text}" if _FORMULA.match(text) else text
