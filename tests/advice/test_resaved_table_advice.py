"""The messages of `open_table` about files that were saved again."""

from advice.harness import following
from advice.test_tables import case
from table_files import workbook

RENAMED = "station,date,FXX\n260,20240130,15\n260,20240131,25\n"
TYPED = workbook(data=[["year", "level"], [2001, 1.5], [2002, "2,500"]])


def book(second):
    return workbook(data=[["year", "level"], [2001, 1.5], [2002, second]])


CASES = [
    case("tenths.doubt_tenths", "tenths", RENAMED, RENAMED.replace("station,date", "STN,YYYYMMDD")),
    case("tenths.doubt_tenths", "whole units", RENAMED, {"layout": "long"}, right=(15, 25)),
    case("excel._with_one_mark", "stored as text", TYPED, {"decimal": ","}),
    case("excel._with_one_mark", "thousands", TYPED, {"decimal": "."}, right=(1.5, 2500)),
    case("numbers.read", "formula", book("=B2+1"), book(2.5)),
]

test_advice = following(CASES)
