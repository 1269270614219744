"""The parity-inflated negative binomial."""

import sys

from demoframe.model.density import priors
from demoframe.model.results.checks import goodness

# Released pickles of Priors, and of what gof() and loo() return, name these modules.
sys.modules |= {f"{__name__}.core": priors, f"{__name__}.core.priors": priors}
sys.modules[f"{__name__}.goodness"] = goodness
