"""Sizes past which a formula is refused. docs/symbolic.md lists them for users."""

#: Characters of one piece of text: a prior, a channel, an expression or a list of conditions.
MAX_LENGTH = 10_000
#: Digits and symbols of one expression, once its powers are written out as products.
MAX_WEIGHT = 2_000
#: Magnitude of the exponent in a power.
MAX_POWER = 64
#: Depth of brackets.
MAX_DEPTH = 32
#: Distinct symbols.
MAX_SYMBOLS = 64
#: Values of X, and values of Y.
MAX_VALUES = 16
#: Terms, degree and bits of one coefficient of a polynomial, multiplied out.
MAX_TERMS = 5_000
MAX_DEGREE = 128
MAX_BITS = 12_000
#: Cases of one derivation, before equal ones are merged.
MAX_CASES = 500
#: Products that one search for a certificate may combine.
MAX_PRODUCTS = 6_000
#: Steps of one call, in units of about one operation on a term.
MAX_WORK = 20_000_000
#: Columns of a tableau.
MAX_FUNCTIONS = 256
#: For binary X, the most values of Y at which G_0 splits into cases instead of using min.
MAX_OPEN_ORDERS = 4
