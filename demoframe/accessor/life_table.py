"""The life table."""

from typing import Unpack

from demoframe.accessor.base import FrameT, Methods, floats, shared_keywords
from demoframe.frames.groups import check_choice
from demoframe.inputs.by_age.options import AgeOptions
from demoframe.inputs.life_table import DeathOptions, DeathRateInput
from demoframe.measures import life_table


class _LifeTableOptions(AgeOptions, DeathOptions, total=False):
    per: float


class LifeTableMethods(Methods[FrameT]):
    @shared_keywords
    def life_table(
        self,
        *,
        radix: float = 100_000,
        sex: life_table.Sex = "female",
        **options: Unpack[_LifeTableOptions],
    ) -> FrameT:
        """A life table: `age`, `mx`, `ax`, `qx`, `lx`, `dx`, `Lx`, `Tx` and `ex`.

        Ages start at 0, single or abridged. The last is open, unless it is labelled as a range:
        then `Tx` and `ex` are null. Where no `ax` is given, it follows Coale and Demeny under
        age 5 and Greville above.

        Parameters
        ----------
        radix
            The number alive at age 0.
        sex
            Whose Coale-Demeny coefficients to use: "female" or "male".

        Examples
        --------
        >>> rates = pl.DataFrame({"age": ["0", "1-4", "5+"], "mx": [0.05, 0.004, 0.016]})
        >>> rates.fert.life_table()["lx"].round(0).to_list()
        [100000.0, 95194.0, 93686.0]
        """
        check_choice("sex", sex, ("female", "male"))
        source = self._source
        source.columns.positive("radix", float(radix))
        data = DeathRateInput(source, **options)
        return self._run(
            data,
            lambda rates: life_table.life_table(rates, radix=radix, sex=sex).with_columns(
                life_table.mx * data.per
            ),
            {"age": data.age, **floats("mx", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex")},
        )
