"""From a fit at stations to a fit at other places, by kriging."""
