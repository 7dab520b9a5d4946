"""What every command pays before it begins."""

from rows import Row

ROWS = [Row("help", "--help")]
