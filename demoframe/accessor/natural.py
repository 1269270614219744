"""Natural fertility, and what keeps a population below it."""

from typing import Unpack

import polars as pl

from demoframe.accessor.base import FrameT, Methods, floats, shared_keywords
from demoframe.frames.columns import Column
from demoframe.inputs.by_age.basis import AgeBasis
from demoframe.inputs.by_age.options import AgeOptions
from demoframe.inputs.natural import MaritalInput, Method, ProximateInput
from demoframe.inputs.schedule import ScheduleOptions
from demoframe.measures import natural


class _ProximateOptions(AgeOptions, total=False):
    asfr: Column | None
    births: Column | None
    per: float
    age_basis: AgeBasis | None


class NaturalMethods(Methods[FrameT]):
    @shared_keywords
    def coale_trussell(
        self,
        *,
        method: Method | None = None,
        details: bool = False,
        **options: Unpack[ScheduleOptions],
    ) -> FrameT:
        """Coale and Trussell's level `M` and degree of control `m`, with `log_M_se` and `m_se`.

        The rates must be marital, by completed age. Columns `marital_births` and `married_women`
        are used if no others are named. A negative m is a valid result, and an m near 0 doesn't
        prove natural fertility, since spacing lowers M instead.

        Parameters
        ----------
        method
            "poisson", the default for counts, fits ages 20-49. Weighted counts, from `weight` or a
            survey's `exposure`, are not Poisson, so their errors are null. "ols", the default for
            rates, fits their logs at ages 20-44. `ages` chooses others.
        details
            Add the `deviance`, which for "ols" is the residual sum of squares.

        Examples
        --------
        >>> fit = demoframe.datasets.brostrom_1985().fert.coale_trussell()
        >>> [round(value, 3) for value in fit.row(0)]
        [0.973, 0.358, 0.06, 0.083]
        """
        data = MaritalInput(self._source, method, options)
        errors = ["log_M_se", "m_se", *(["deviance"] if details else [])]

        def measure(table: pl.DataFrame) -> pl.DataFrame:
            if data.method == "ols":
                return natural.coale_trussell_ols(table)
            fit = natural.coale_trussell_poisson(table)
            return fit.with_columns(**dict.fromkeys(errors)) if data.is_weighted else fit

        return self._run(data, measure, floats("M", "m", *errors))

    @shared_keywords
    def proximate_determinants(
        self,
        *,
        exposed: Column | None = None,
        protected: Column | None = None,
        postpartum: Column | float | None = None,
        abortion_rate: Column | float | None = None,
        **options: Unpack[_ProximateOptions],
    ) -> FrameT:
        """Bongaarts's 2015 indices `Cm`, `Cc`, `Ca` and `Ci`, and their `predicted_tfr`.

        Each is the share of fertility that is left by one determinant: lack of exposure,
        contraception, abortion and postpartum insusceptibility. The table has the rates of all
        women in the groups 15-19 to 45-49, by completed age.

        Parameters
        ----------
        exposed
            Column of the share of women who are in a union, sexually active in the last month,
            pregnant, postpartum or using a method.
        protected
            Column of the share of the exposed who use contraception, times its effectiveness.
            Users who are postpartum count as non-users.
        postpartum
            Months of postpartum insusceptibility: a number or a column.
        abortion_rate
            Abortions in a woman's lifetime: a number or a column. 0 leaves abortion out.

        Examples
        --------
        >>> indices = demoframe.datasets.colombia_2010().fert.proximate_determinants()
        >>> [round(index, 2) for index in indices.row(0)]
        [0.65, 0.4, 0.82, 0.72, 2.33]
        """
        given = {
            "exposed": exposed,
            "protected": protected,
            "postpartum": postpartum,
            "abortion_rate": abortion_rate,
        }
        data = ProximateInput(self._source, given, options)
        return self._summarize(data, **natural.proximate_determinants())
