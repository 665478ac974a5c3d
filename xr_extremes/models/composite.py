"""What stands for the model of a fit that is made of other fits.

It says what a return period means, and no more: the levels come from the models of the parts.
"""

from dataclasses import replace

from xr_extremes.models.model import Model, box_cox, inverse_box_cox

# The dist of such a fit, whose `sampling` is then that of one of the two rows below.
COMPOSITE = "composite"

# It counts as over a threshold, as a part's threshold is the one cause of a missing level.
BY_ANNUAL_CHANCE = Model(
    name=COMPOSITE,
    sampling="blocks",
    estimators={},
    fewest=0,
    growth=box_cox,
    reduced=inverse_box_cox,
    location="threshold",
    scale="rise",
    has_shape=False,
    annual_chance=True,
)
BY_MEAN_TIME = replace(BY_ANNUAL_CHANCE, sampling="peaks", annual_chance=False)
