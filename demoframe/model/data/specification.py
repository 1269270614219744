"""All that a model knows before it is fitted, and its way back to the user's rows."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import polars as pl

from demoframe.errors import DataError
from demoframe.formula.covariates import Covariate
from demoframe.formula.matrices import Design
from demoframe.formula.syntax import PARTS
from demoframe.frames.columns import Columns, listed, suggestion
from demoframe.frames.source import Source
from demoframe.inputs.parity import TallyInput
from demoframe.model.data.from_arrays import array_rows
from demoframe.model.data.from_frames import Profiles
from demoframe.model.data.observations import Observations
from demoframe.model.data.rows import Kind, Rows, read_rows
from demoframe.model.density.priors import Priors
from demoframe.storage import stored

MAX_SAVED_ROWS = 250_000


@stored
@dataclass(eq=False)
class Specification:
    """`formula` is None for a model built from arrays."""

    formula: str | None
    response: str
    missing: list[Any]
    design: Design
    profiles: Profiles
    data: Observations
    priors: Priors
    # The fitted rows, or the input that finds them when they are first wanted.
    own_rows: Rows | TallyInput | None = None
    # The user's frame, in which another model's covariates may be found too. It is never saved.
    tally: TallyInput | None = field(default=None, init=False)

    @classmethod
    def of(
        cls,
        formula: str | None,
        response: str,
        tally: TallyInput,
        design: Design,
        profiles: Profiles,
        data: Observations,
        priors: Priors,
    ) -> Self:
        return cls(formula, response, list(tally.missing), design, profiles, data, priors)

    @property
    def names(self) -> list[str]:
        sds = [f"{PARTS[n]}_sd({x.column})" for n, x in self.design.intercepts.items()]
        return self.data.cells.layout.names(*self.design.names) + sds

    @property
    def all_names(self) -> list[str]:
        """Of the columns of a fit's draws: the parameters, and then any random intercepts."""
        return self.names + [
            f"{PARTS[part]}_{each.column}[{level}]"
            for part, each in self.design.intercepts.items()
            for level in each.levels
        ]

    def covariate(self, name: str) -> Covariate:
        """The one that the user named."""
        covariates = {each.column: each for each in self.design.covariates}
        if not isinstance(name, str):
            raise TypeError(f"Name one column of the formula, not a {type(name).__name__}.")
        if (column := Columns(list(covariates)).match(name)) is None:
            raise DataError(
                f"The model has no covariate {name!r}.{suggestion(name, list(covariates))} Name "
                f"one of its columns ({listed(list(covariates)) or 'it has none'}), or fit "
                f"'{self.response} ~ {name} | {name} | {name}'."
            )
        return covariates[column]

    def keep_rows(self, tally: TallyInput, kind: Kind | None = None) -> None:
        """Remember where the fitted rows are. With a `kind` to return, read them at once."""
        self.own_rows = tally
        if kind is None:
            self.tally = tally
        else:
            self.own_rows = replace(self.fitted_rows(), kind=kind)

    def rows(self, data: Any, exog: Any, exog_q: Any, exog_q0: Any, which: str = "") -> Rows:
        """The rows of `data`, or else the fitted ones."""
        if data is not None and exog is not None:
            raise ValueError("exog= is another name for data=. Pass one of them.")
        data = exog if data is None else data
        are_arrays = exog_q is not None or exog_q0 is not None
        if data is None and not are_arrays:
            return self.fitted_rows()
        if self.formula is None and (are_arrays or not self._names_columns(data)):
            return array_rows(self.design, (data, exog_q, exog_q0))
        if are_arrays:
            raise ValueError("exog_q= and exog_q0= are for a model built from arrays.")
        source, tally = Source(_as_frame(data)), None
        if which == "stopper":
            if source.columns.match(self.response) is None:
                raise source.columns.absent(self.response, "which='stopper' needs the parity.")
            tally = TallyInput(source, parity=self.response, women=1, missing=self.missing)
        return read_rows(source, self.design, tally)

    def _names_columns(self, data: Any) -> bool:
        """Whether a frame has an array model's covariates by name, so that their order is free."""
        if not isinstance(data, pd.DataFrame | pl.DataFrame):
            return False
        needed = {each.column for each in self.design.covariates}
        return needed <= set(map(str, data.columns))

    def fitted_rows(self) -> Rows:
        if self.own_rows is None:
            raise DataError(
                "The fitted rows were not saved with this model, being lazy, in a database or "
                f"more than {MAX_SAVED_ROWS:,}. Pass the frame as data."
            )
        if isinstance(self.own_rows, TallyInput):
            tally = self.own_rows
            self.own_rows = read_rows(tally.source, self.design, tally, strict=False)
        return self.own_rows

    def for_saving(self) -> Self:
        """Without the user's frame, but with where its rows belong if they are few and at hand."""
        rows = self.own_rows
        if isinstance(rows, TallyInput):
            frame = rows.source.native
            is_small = (
                isinstance(frame, pd.DataFrame | pl.DataFrame) and len(frame) <= MAX_SAVED_ROWS
            )
            try:
                rows = self.fitted_rows() if is_small else None
            except DataError:  # a row that was left out of the fit must not stop the saving
                rows = None
        return replace(self, own_rows=rows if rows and len(rows.which) <= MAX_SAVED_ROWS else None)


def _as_frame(data: Any) -> Any:
    """A dict of columns as a frame, and likewise one woman as a dict or a row of pandas."""
    if isinstance(data, pd.Series):
        return data.to_frame().T.infer_objects()
    if isinstance(data, dict):
        return pd.DataFrame(data if any(map(np.ndim, data.values())) else [data])
    return data
