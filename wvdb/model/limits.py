"""Sizes above which input is refused, so that a damaged file cannot exhaust the memory."""

#: A 1 Hz sonde has about 10,000 levels, a 20 Hz aircraft descent about 100,000.
MAX_LEVELS = 500_000
#: Retrieval grids have up to about 150 levels.
MAX_KERNEL_LEVELS = 1_000
#: Profiles times levels in one file; a whole ACE-FTS mission has about 20 million.
MAX_VALUES_PER_FILE = 200_000_000
#: ICARTT merges have a few hundred header lines.
MAX_HEADER_LINES = 20_000
#: A row of an ICARTT merge with 1,000 variables has about 15,000 characters.
MAX_LINE_CHARACTERS = 1_000_000
#: Ten years of two dense limb sounders at 12 h and 500 km give about 47 million.
MAX_EXPECTED_PAIRS = 2_000_000_000
