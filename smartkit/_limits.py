"""Sizes beyond which work is refused before it starts. docs/data.md lists them."""

FILE_BYTES = 512 * 2**20
STREAM_BYTES = 256 * 2**20  # lower, since only unpacking a gzip, bzip2 or xz file tells its size
ROWS = 5_000_000
CELLS = 100_000_000
YAML_BYTES = 2**20
YAML_DEPTH = 50
STAGES = 10
CATEGORIES = 20
OPTIONS = 64
SEQUENCES = 2_048
REGIMES = 8_192
MCB_REGIMES = 256
TRAJECTORY_REGIMES = 256
PAIRS = 200_000
MAX_T_PAIRS = 10_000
VISITS = 200
