"""The words that may stand in units, with pint's name for each.

pint's own parser finds a meaning for nearly any word: "mb" is a millibarn to it, "pa" a picoyear
and "mcm" a micrometre. So only these words reach it. Those that trades read in different ways
(gallon, ton, "nm", "gpm", "Mm3") are left out on purpose.
"""

_PREFIXES = {
    "n": "nano",
    "u": "micro",
    "μ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "": "",
    "da": "deca",
    "h": "hecto",
    "k": "kilo",
    "M": "mega",
    "G": "giga",
}
_PREFIXED = {
    "m": "meter",
    "g": "gram",
    "l": "liter",
    "L": "liter",
    "Pa": "pascal",
    "bar": "bar",
    "N": "newton",
    "J": "joule",
    "W": "watt",
    "Wh": "watt_hour",
    "mol": "mole",
}
# To many these are a nautical mile, and the million in "Mm3".
_AMBIGUOUS = ("nm", "Mm")
_OTHER_SPELLINGS = {
    "second": "s S sec",
    "minute": "min",
    "hour": "h H hr",
    "day": "d",
    "week": "",
    "month": "",
    "year": "a yr",
    "meter": "M",
    "millimeter": "MM",
    "centimeter": "CM",
    "kilometer": "KM Km kM",
    "inch": "in IN inches",
    "foot": "ft FT Ft feet",
    "survey_foot": "us_survey_foot us_survey_feet",
    "yard": "yd",
    "mile": "mi",
    "nautical_mile": "nmi",
    "hectare": "ha",
    "knot": "kt KT Kt kn kts",
    "mile_per_hour": "mph",
    "kilometer_per_hour": "kph kmh",
    "kilogram": "KG Kg",
    "tonne": "t",
    "pascal": "pa PA",
    "hectopascal": "hpa",
    "kilopascal": "kpa",
    "millibar": "mb MB",
    "inch_Hg": "inhg",
    "psi": "",
    "kelvin": "K degk",
    # Within a product a temperature can only be a difference.
    "delta_degree_Celsius": "degc °C Δ°C delta_degc",
    "delta_degree_Fahrenheit": "degf °F Δ°F delta_degf",
    "degree": "deg",
    "radian": "rad",
    "arcminute": "arcmin",
    "percent": "%",
    "ppm": "ppmv",
}

# These are matched as written; words of three letters or more also in lower case and as plurals.
WORDS = {
    **{
        short + symbol: prefix + name
        for short, prefix in _PREFIXES.items()
        for symbol, name in _PREFIXED.items()
        if short + symbol not in _AMBIGUOUS
    },
    **{
        prefix + written: prefix + name
        for prefix in _PREFIXES.values()
        for name in _PREFIXED.values()
        for written in (name, name.replace("ter", "tre"))
    },
    **{word: name for name, words in _OTHER_SPELLINGS.items() for word in (name, *words.split())},
}

# Whole texts, in lower case, that stand for others.
PHRASES = {
    **dict.fromkeys(["cfs", "cusec", "cusecs", "cubic feet per second"], "ft3 s-1"),
    **dict.fromkeys(["cms", "cumec", "cumecs", "cubic meters per second"], "m3 s-1"),
    **dict.fromkeys(["-", "~", "dimensionless", "unitless", "numeric", "(0 - 1)"], "1"),
    "cubic metres per second": "m3 s-1",
    "us survey foot": "survey_foot",
    "mps": "m s-1",
}
