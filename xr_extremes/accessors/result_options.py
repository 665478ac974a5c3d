"""What to tell a user who gives an option of `return_level` to a method that lacks the feature."""

_OF_INTERVALS = ("ci", "interval", "replicates", "seed")
_NO_INTERVALS = {
    "fit": "Give {name}= to `return_level` or `parameter_intervals`, on the fit.",
}


def lacking(method: str, name: str, accepted: list[str]) -> str:
    """A sentence on the feature that `name` asks of `method`; empty if it is no such option."""
    if name == "at":
        return " It does not evaluate a trend at a time, as `return_level` and `return_period` do."
    if name not in _OF_INTERVALS or "ci" in accepted:
        return ""
    usual = "It has no confidence intervals; `return_level` and `parameter_intervals` have."
    return " " + _NO_INTERVALS.get(method, usual).format(name=name)
