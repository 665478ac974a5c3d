"""Run the benchmarks and print a Markdown table. The exit status is 1 if a target is missed."""

import argparse
import sys
import warnings

from benchmarks import report
from benchmarks.harness import find_cases
from xr_extremes import ExtremesWarning


def main():
    cases = find_cases()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="cases:\n" + "\n".join(f"  {name:20}{run.__doc__}" for name, run in cases.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help="the cases to run (default: all)")
    names = parser.parse_args().names or list(cases)
    if unknown := [name for name in names if name not in cases]:
        parser.error(f"no case named {', '.join(unknown)}; choose from {', '.join(cases)}")

    warnings.simplefilter("ignore", ExtremesWarning)  # among 200,000 cells, a few have no fit
    print(report.hardware(), report.HEADER, sep="\n\n", flush=True)
    all_met = True
    for name in names:
        for row in cases[name]():
            print(report.line(row), flush=True)
            all_met &= row.met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
