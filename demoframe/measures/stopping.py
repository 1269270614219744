"""A change in mean parity, split into parity-specific stopping and parity-independent decline.

After Hruschka, Sear, Hackman and Drake (2019). The estimates have one row a date, in order.
"""

import polars as pl

stoppers = pl.col("q0") + pl.col("q")
stopper_mean, lam = pl.col("stopper_mean"), pl.col("lam")


def _mixed_mean(share: pl.Expr, stopped_at: pl.Expr, others: pl.Expr) -> pl.Expr:
    """s·M + (1 − s)·lambda: the stoppers' mean and the others', by their shares."""
    return share * stopped_at + (1 - share) * others


def decompose(estimates: pl.DataFrame) -> pl.DataFrame:
    """Each part is the change if it alone had moved, from the first date to the last."""
    before = _mixed_mean(stoppers.first(), stopper_mean.first(), lam.first())
    stopping_alone = _mixed_mean(stoppers.last(), stopper_mean.last(), lam.first())
    independent_alone = _mixed_mean(stoppers.first(), stopper_mean.first(), lam.last())
    is_observed = "mean_parity" in estimates.columns
    mean = pl.col("mean_parity") if is_observed else _mixed_mean(stoppers, stopper_mean, lam)
    change, stopping, independent = pl.col("change"), pl.col("stopping"), pl.col("independent")
    has_changed = change.abs() > 1e-12
    return (
        estimates.group_by("group")
        .agg(
            start=pl.col("year").first(),
            end=pl.col("year").last(),
            change=mean.last() - mean.first(),
            stopping=stopping_alone - before,
            independent=independent_alone - before,
        )
        .with_columns(
            interaction=change - stopping - independent,
            stopping_share=pl.when(has_changed).then(stopping / change),
            independent_share=pl.when(has_changed).then(independent / change),
        )
    )


def where_stoppers_stop(estimates: pl.DataFrame, targets: list[str]) -> pl.DataFrame:
    """For each sample, the `share` of the q0 + q women who end at each `parity`."""
    ending_at = {0: pl.col("q0")} | {
        int(name.removeprefix("target_")): pl.col("q") * pl.col(name) for name in targets
    }
    return pl.concat(
        estimates.select("group", parity=pl.lit(parity), share=women / stoppers)
        for parity, women in ending_at.items()
    )
