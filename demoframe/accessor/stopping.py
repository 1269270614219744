"""The stopping model by group, and the decomposition of a decline."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from demoframe.accessor.base import FrameT, Methods, floats
from demoframe.frames.columns import By, Column
from demoframe.frames.groups import Errors
from demoframe.inputs.parity import Missing, TallyInput
from demoframe.inputs.stopping import EstimatesInput
from demoframe.measures import stopping

if TYPE_CHECKING:
    from demoframe.model.density.priors import Priors
    from demoframe.model.inference.fitting import Seed


class StoppingMethods(Methods[FrameT]):
    def stopping(
        self,
        *,
        by: By = None,
        parity: Column | None = None,
        women: Column | float | None = None,
        weight: Column | None = None,
        cluster: Column | None = None,
        strata: By = None,
        survey_id: By = None,
        targets: Iterable[int] | None = None,
        childless: bool = True,
        count: Literal["negative-binomial", "gamma"] = "negative-binomial",
        top: int | None = None,
        priors: "Priors | None" = None,
        missing: Missing = None,
        alpha: float = 0.05,
        seed: "Seed" = None,
        budget: int | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        errors: Errors = "raise",
    ) -> FrameT:
        """Fit `ParityInflatedNB` without covariates to each group's completed parities.

        Parameters
        ----------
        by : str or list of str, optional
            The columns that tell the samples apart.
        parity : str, optional
            The column of children ever born, to women who have finished childbearing.
        women, weight, cluster, strata, survey_id, targets, childless, count, top, priors, missing
            As in `ParityInflatedNB.from_formula`. Each group is a survey of its own.
        alpha : float, default 0.05
            Intervals hold 1 − alpha of the posterior.
        seed : int or numpy.random.Generator, optional
            With a seed, a group's numbers are the same for any `n_jobs` and whichever other groups
            are present, except `gof_p_holm`.
        budget, progress
            As in `ParityInflatedNB.fit`. The budget is for each group.
        n_jobs : int, optional
            The number of workers. By default that of `joblib.parallel_config`, or else every core
            when there are many groups.
        errors : {"raise", "coerce"}, default "raise"
            "coerce" gives null for the groups with bad data, with one warning.

        Returns
        -------
        frame
            `n` women; their `mean_parity`; the posterior means `q0`, `q`, `lambda`, `theta`,
            `stopper_mean` and `target_1`…, each with `_lower` and `_upper`; the p-value of the
            goodness of fit `gof_p`, with Holm's correction `gof_p_holm`, and for the plain negative
            binomial `nb_gof_p`; and `converged`. ``count="gamma"`` has `shape` for `theta`.

        Examples
        --------
        >>> fits = demoframe.datasets.us_1934_parity().fert.stopping(seed=1)
        >>> round(fits["lambda"].item(), 1), fits["converged"].item()
        (3.4, True)
        """
        from demoframe.model.grouped import GroupedFits

        tally = TallyInput(
            self._source,
            by=by,
            parity=parity,
            women=women,
            weight=weight,
            missing=missing,
            top=top,
            errors=errors,
        )
        fits = GroupedFits(
            tally,
            cluster=cluster,
            strata=strata,
            survey_id=survey_id,
            targets=targets,
            childless=childless,
            count=count,
            priors=priors,
            alpha=alpha,
            seed=seed,
            budget=budget,
            n_jobs=n_jobs,
            progress=progress,
        )
        return self._run(fits, lambda table: table, fits.schema)

    def decompose(
        self,
        *,
        by: By = None,
        year: Column | None = None,
        q0: Column | None = None,
        q: Column | None = None,
        lam: Column | None = None,
        stopper_mean: Column | None = None,
        mean_parity: Column | None = None,
        errors: Errors = "raise",
    ) -> FrameT:
        """Split the change in mean parity from the first year to the last, as the paper does.

        The frame is a table like that of `stopping`, with one row a group and year.

        Parameters
        ----------
        by : str or list of str, optional
            The columns that tell the populations apart.
        year, q0, q, lam, stopper_mean, mean_parity : str, optional
            The columns, if not so named; `lam` names the column `lambda`. Without `mean_parity`,
            the change is that of the model's mean.
        errors : {"raise", "coerce"}, default "raise"
            "coerce" gives null for the groups with bad data, such as a single year.

        Returns
        -------
        frame
            The years `start` and `end`; the `change`; what it would be if only `stopping` or only
            the parity-`independent` mean had changed; the rest as `interaction`; and the first two
            over the change, as `stopping_share` and `independent_share`.

        Examples
        --------
        >>> shares = demoframe.datasets.stopping_estimates().fert.decompose(by="country")
        >>> shares["stopping_share"].round(1).to_list()
        [0.2, 0.7]
        """
        data = EstimatesInput(
            self._source,
            by=by,
            year=year,
            q0=q0,
            q=q,
            lam=lam,
            stopper_mean=stopper_mean,
            mean_parity=mean_parity,
            errors=errors,
        )
        parts = floats("change", "stopping", "independent", "interaction")
        shares = floats("stopping_share", "independent_share")
        schema = {"start": data.year, "end": data.year, **parts, **shares}
        return self._run(data, stopping.decompose, schema)
