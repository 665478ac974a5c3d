"""What headings and words mean. Headings are matched as `key_of` writes them."""

import re

from xr_extremes.units.spelling import read

_MONTH_NAMES = (
    "january januari januar janvier enero",
    "february februari februar février febrero",
    "march maart mrt märz mrz mars marzo",
    "april avril abril",
    "may mei mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august augustus août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}

_ZONE = r"(_(utc|gmt|ut|z|cet|met|local|lst))?"
DATE = re.compile(
    r"((obs|observation|valid|mess|peak|sample|measurement|waarneming)_?)?"
    r"(date|datum|fecha|time|tijd|zeit|date_?time|datum_?tijd|time_?stamp|tijdstip|zeitstempel|"
    rf"uhrzeit|heure|yyyy_?mm_?dd\w*){_ZONE}"
)
PARTS = {
    "year": re.compile(
        r"((water|hydro\w*|calendar)_?)?(years?|yr|jaar|jahr)|wy|yyyy|yy|ann[eé]e|año"
    ),
    "month": re.compile(r"month|mon|mo|maand|monat|mois|mes"),
    "day": re.compile(r"day|dy|dag|tag|jour|d[ií]a"),
    "dayofyear": re.compile(r"doy|day_?of_?year|julian_?day"),
    "hour": re.compile(rf"(hour|hr|hh|uur|stunde|hora|hh_?mm){_ZONE}"),
    "minute": re.compile(r"minutes?|minuut"),
    "second": re.compile(r"seconds?"),
}
STATION = re.compile(
    r"(station|stn|sta|site|gauge|gage|buoy|location|locatie|meetpunt|messstelle)s?_?"
    r"(id|no|nr|num|number|nummer|code)?|wmo(_id)?|icao"
)
NAME = re.compile(r"((station|stn|site|gauge|gage|location)s?_?)?(name|naam|nm)")
PLACES = {
    "lon": re.compile(
        r"(station_|dec_)?(lon|long|longitude|lng)(_(dec\w*|deg\w*|dd|[ew]|east|west|va|wgs84))?"
    ),
    "lat": re.compile(
        r"(station_|dec_)?(lat|latitude)(_(dec\w*|deg\w*|dd|[ns]|north|south|va|wgs84))?"
    ),
    "x": re.compile(r"(rd_?|utm_?)?(x|easting)(_?(coord\w*|rd|km|m|ft))?"),
    "y": re.compile(r"(rd_?|utm_?)?(y|northing)(_?(coord\w*|rd|km|m|ft))?"),
    "alt": re.compile(r"(station_)?(alt|altitude|elev|elevation)(_(m|ft|va))?"),
}
COUNTER = re.compile(r"id|index|order|row|rank|no|nr|record|fid|objectid|unnamed_0|column_1")
FLAG = re.compile(
    r"(\w+_)?(flags?|qc|qa|quality|qualifiers?|status|code|cd|remarks?|comments?|notes?|"
    r"attributes|opmerking(en)?|kwaliteit\w*)|(qc|qn|flag|quality)_\w+|[qms]_?flag|"
    r"souid|q_(rr|t[xng]|f[xg]|pp)"
)
UNIT = re.compile(r"units?|eenheid|einheit")
# Columns whose labels tell series apart, as those of stations do.
LABEL = re.compile(r"duration(_\w+)?|member|variable|parameter|element|grootheid")
COVARIATE = re.compile(r"gmst|soi|nao|enso|oni|amo|pdo|co2|nino_?3_?4")
QUANTITY = re.compile(
    r"level|height|depth|stage|flow|discharge|runoff|rain|precip|prcp|snow|wind|gust|speed|"
    r"direction|temp|pressure|humid|wave|surge|tide|period|intensity|value|peak|maxim|minim|"
    r"waterstand|afvoer|debiet|neerslag|niederschlag|abfluss|"
    r"(^|_)(h|q|p|t|u|v|hs|hm0|tp|tz|ws|wd|wspd|wdir|dir|rr|tx+|tn+|tmax|tmin|max|min|mean)\d*(_|$)"
)
SUMMARY = re.compile(
    r"((grand|sub)_?)?(total|totaal|sum|summe|gesamt|mean|average|avg|gemiddelde?|mittel(wert)?|"
    r"median|max(imum)?|min(imum)?|count|std|stdev)s?"
)
GAPS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#n/b", "#nv", "<na>", "nan", "-nan", "null", "none", "nat"}
    | {"missing", "nodata", "no data", "-", "--", "---", "\u2013", "\u2014", ".", "?"}
)

# Hours ahead of UTC. Names such as CST and IST stand for several zones.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
ZONES |= {"eet": 2, "eest": 3}
ZONE = "|".join(ZONES)
_MONTH = "|".join(MONTHS)
DATE_LIKE = re.compile(
    rf"(\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}|\d{{4}}-\d\d|(\d\d?[-. /]*)?({_MONTH})[-. /]+\d[\d, ]+)"
    rf"([T _]+\d[\d:.]* ?([ap]m)? ?({ZONE})?([-+][\d:]+)?)?",
    re.I,
)
_NUMBER_LIKE = re.compile(
    r"[-+\u2212]?[.,]?\d([\d.,']|\s(?=\d{3}))*(e[-+]?\d+)?|\d\d?:[\d:]+", re.I
)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]+)[)\]]|(.+?)(?:,\s*|\s+in\s+)(.+)", re.S)
# Only endings that can hardly be anything else. In "wind_10_m" it is the height of the mast.
_ENDING = re.compile(
    r".*[^\W\d][_ ](mm_h|mm|cm|km|m|ft|degc|degf|hpa|cfs|m3_?s|m_s|kmh|knots)|"
    r".*(?:wind|gust|speed)_(ms)|duration_(h|min|d)|rx\dday_(mm)",
    re.I,
)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09", "()")
_SPELLED = {"mm_h": "mm h-1", "m3s": "m3 s-1", "m3_s": "m3 s-1", "m_s": "m s-1", "ms": "m s-1"}


def is_datum(word: str) -> bool:
    """Whether a word looks like a number, a date or a time."""
    return bool(_NUMBER_LIKE.fullmatch(word) or DATE_LIKE.fullmatch(word))


def is_unit(word: str) -> bool:
    """Whether a word is a known unit, or the dash that stands for none."""
    return bool(word) and len(word) < 40 and not is_datum(word) and read(word) is not None


def names_time(key: str) -> bool:
    """Whether a heading is that of dates or of years."""
    return bool(DATE.fullmatch(key) or PARTS["year"].fullmatch(key))


def name_and_units(heading: str) -> tuple[str, str | None]:
    """The parts of a heading such as "Level (cm)". Other brackets belong to the name."""
    if found := _BRACKETED.fullmatch(heading.translate(_WIDE_BRACKETS)):
        name, units = found[1] or found[3], (found[2] or found[4]).strip()
        if name and (is_unit(units) or heading.endswith("]")):
            return name, units
        if name and names_time(name.casefold()):
            return name, None
    if found := _ENDING.fullmatch(heading):
        ending = next(filter(None, found.groups()))
        return heading, _SPELLED.get(ending.lower(), ending)
    return heading, None
