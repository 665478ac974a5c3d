"""Why a cell has no fit. The numbers are part of the saved format: add, never renumber."""

OK = 0
NO_DATA = 1
TOO_FEW_VALUES = 2
CONSTANT = 3
TOO_FEW_DISTINCT = 4
INFINITE_VALUE = 5
NO_MAXIMUM = 6
FALLBACK_USED = 7
NO_SOLUTION = 8
MISSING_INPUT = 9
WRONG_SIGN = 10
SECTOR_UNFITTED = 11
FROM_NEIGHBOURS = 12
TOO_SHORT = 13
NO_TRUE_ZERO = 14
FLAT_COVARIATE = 15

MEANINGS = {
    OK: ("ok", "a good fit"),
    NO_DATA: ("no_data", "no valid data"),
    TOO_FEW_VALUES: ("too_few_values", "too few values in the sample"),
    CONSTANT: ("constant", "all values equal"),
    TOO_FEW_DISTINCT: ("too_few_distinct", "only two distinct values"),
    INFINITE_VALUE: ("infinite_value", "an infinite value"),
    NO_MAXIMUM: ("no_maximum", "a likelihood without a maximum"),
    FALLBACK_USED: ("fallback_used", "a fit by the fallback method"),
    NO_SOLUTION: ("no_solution", "no solution to the estimator's equations"),
    MISSING_INPUT: ("missing_input", "no given shape, power, threshold or covariate"),
    WRONG_SIGN: ("wrong_sign", "values of the wrong sign for a power or logarithm"),
    SECTOR_UNFITTED: ("sector_unfitted", "a sector that has values but no fit"),
    FROM_NEIGHBOURS: ("from_neighbours", "a fit that rests on other sites for want of its own"),
    TOO_SHORT: ("too_short", "less than a year of record"),
    NO_TRUE_ZERO: ("no_true_zero", "values near or below zero, which trend='scale' cannot take"),
    FLAT_COVARIATE: ("flat_covariate", "a covariate that is constant, or follows from the others"),
}
