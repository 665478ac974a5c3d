"""Split pairs into groups that each involve few sites, so that a group fits in memory."""

import numpy as np

# A renumbering must bring the sites of pairs this much closer, as it scatters a record's chunks.
_WORTHWHILE = 2


def _along_a_band(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A place for each site, such that the two of a pair lie close together."""
    from scipy.sparse import coo_array, csgraph  # slow to import, and rarely needed

    size = int(max(first.max(), second.max())) + 1
    links = coo_array((np.ones(first.size, bool), (first, second)), (size, size)).tocsr()
    own, place = np.arange(size), np.argsort(csgraph.reverse_cuthill_mckee(links))
    # The mean, since a grid round the globe has a few pairs across its seam.
    reach = [np.abs(one[first] - one[second]).mean() for one in (own, place)]
    return place if _WORTHWHILE * reach[1] < reach[0] else own


def pair_groups(first: np.ndarray, second: np.ndarray, most_sites: int) -> list[np.ndarray]:
    """The positions of the pairs of each group, which involves at most `most_sites` (or 2)."""
    most_sites = max(most_sites, 2)
    if max(first.max(), second.max()) < most_sites:
        return [np.arange(first.size)]
    place = _along_a_band(first, second)
    low, high = (end(place[first], place[second]) for end in (np.minimum, np.maximum))
    # Where all sites pair up, this order makes half of a group's sites meet each other half.
    left, groups = np.lexsort((high, low // (most_sites // 2))), []
    while left.size:
        window = left[: most_sites**2]
        enters = np.full(place.size, window.size)
        for site in (low, high):
            np.minimum.at(enters, site[window], np.arange(window.size))
        # The group ends at the pair that brings one site too many.
        size = np.partition(enters, most_sites)[most_sites]
        groups.append(left[:size])
        left = left[size:]
    return groups
