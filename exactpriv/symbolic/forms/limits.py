"""Sizes at which a way of deriving a formula gives up. docs/symbolic.md lists them for users."""

#: Columns of a linear program whose bases are walked.
MAX_COLUMNS = 50_000
#: With one or two symbols, the open comparisons past which a ternary G_0 uses min, not cases.
MAX_OPEN_WALLS = 12
#: Symbols up to which g_0 is derived again where a rank drops, and where a formula reads 0/0.
MAX_LOCUS_SYMBOLS = 4
MAX_POLE_SYMBOLS = 2
#: For g_0 with one symbol, the possible vertex posteriors up to which every basis is tried.
MAX_MOVING_VERTICES = 15
