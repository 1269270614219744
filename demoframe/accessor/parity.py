"""Parity progression, and back."""

from typing import Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, accepted, floats, shared_keywords
from demoframe.frames.columns import By, Column
from demoframe.frames.groups import Errors
from demoframe.inputs.parity import TallyInput, TallyOptions
from demoframe.inputs.progression import DistributionInput, ProgressionInput
from demoframe.measures.parity import concavity, distribution, progression_ratios

_PARITY = {"parity": pl.Int64}


class ParityMethods(Methods[FrameT]):
    @shared_keywords
    def ppr(self, **options: Unpack[TallyOptions]) -> FrameT:
        """Parity progression ratios: `parity`, `women`, `at_least` and `ppr`.

        `ppr` is the share of the women who reached a parity that went on to the next; it is null
        for an open last class. Give a tally or one row a woman, of women who have finished
        childbearing. Parities that nobody has are filled in.

        Examples
        --------
        >>> demoframe.datasets.netherlands_2009().fert.ppr()["ppr"].round(3).to_list()
        [0.814, 0.844, 0.392, 0.288, 0.312, 0.417, None]
        """
        data = TallyInput(self._source, **options)
        return self._run(
            data, progression_ratios, {**_PARITY, **floats("women", "at_least", "ppr")}
        )

    def parity_distribution(
        self,
        *,
        by: By = None,
        parity: Column | None = None,
        ppr: Column | None = None,
        size: Column | float | None = None,
        errors: Errors = "raise",
    ) -> FrameT:
        """The inverse of `ppr`: the `women` who end at each `parity`.

        Unless the last ratio is 0, the last row is an open class, and a warning says so.

        Parameters
        ----------
        ppr
            Column of progression ratios, from parity 0.
        size
            The women in the cohort: a number or a column. By default it is `at_least` at parity
            0 where there is such a column, and otherwise 1, which gives shares.
        by, parity, errors
            As in `ppr`.

        Examples
        --------
        >>> ratios = pl.DataFrame({"parity": [0, 1, 2], "ppr": [0.75, 0.5, 0.0]})
        >>> ratios.fert.parity_distribution(size=200)["women"].to_list()
        [50.0, 75.0, 75.0]
        """
        data = DistributionInput(
            self._source, by=by, parity=parity, ppr=ppr, size=size, errors=errors
        )
        return self._run(data, distribution, {**_PARITY, **floats("women")})

    @shared_keywords
    def ppr_concavity(
        self, *, ppr: Column | None = None, **options: Unpack[TallyOptions]
    ) -> FrameT:
        """The fall in the progression ratio at each `parity`: `ppr_drop` = PPR(j − 1) − PPR(j).

        A sharp drop at a low parity is the sign of parity-specific control.

        Parameters
        ----------
        ppr
            Column of progression ratios. Without one, they are computed as in `ppr`.

        Examples
        --------
        >>> demoframe.datasets.netherlands_2009().fert.ppr_concavity()["ppr_drop"].round(2)[2]
        0.45
        """
        source = self._source
        schema = {**_PARITY, **floats("ppr_drop")}
        names_women = options.get("women") is not None or options.get("weight") is not None
        if ppr is not None or (source.columns.match("ppr") and not names_women):
            chosen = accepted(options, "on finished ratios", "by", "parity", "errors")
            return self._run(ProgressionInput(source, ppr=ppr, **chosen), concavity, schema)
        return self._run(
            TallyInput(source, **options),
            lambda tally: concavity(progression_ratios(tally)),
            schema,
        )
