"""Ready-made sweeps, each with the measure that shows its point."""

from survar_core import designs, variance
from survar_core.populations import Clustered, GamNorm, LonelyStrata, Periodic, Quadratic
from survar_core.simulation import Settings
from survar_core.studies import Axis, Example, Generated, Source, Study, Sweep

SWEEPS = {
    "Spikes on the wheat plots": (
        Study(
            Source(Example("wheat_plots")),
            (designs.Systematic(20),),
            (variance.AsIfSRS(), variance.Wolter(2)),
            sweep=Sweep((Axis("n", 4, 130, 127),)),
        ),
        "design_effect",
    ),
    "ICC × stratum size": (
        Study(
            Source(Generated(LonelyStrata())),
            (designs.OnePerStratum(),),
            (variance.HorvitzThompson(), variance.Conservative(), variance.CollapsedStrata()),
            sweep=Sweep((Axis("icc", 0, 0.9, 7), Axis("M", 2, 20, 7)), populations=200),
        ),
        "relative_bias",
    ),
    "Correlation × n": (
        Study(
            Source(Generated(GamNorm())),
            (designs.Sampford(16),),
            (variance.YatesGrundy(), variance.HorvitzThompson()),
            sweep=Sweep((Axis("rho", 0.1, 0.99, 10), Axis("n", 4, 40, 10))),
        ),
        "coverage",
    ),
    "Take × clusters": (
        Study(
            Source(Example("lucas_homes")),
            (designs.TwoStage(designs.RandomSystematicPPS(30), 7),),
            (variance.Brewer(), variance.IgnoringClusters()),
            sweep=Sweep((Axis("take", 2, 20, 7), Axis("n", 10, 50, 5)), 1000),
        ),
        "coverage",
    ),
    "Prevalence × n": (
        Study(
            Source(Generated(Clustered(icc=0.05, prevalence=0.1))),
            (designs.TwoStage(designs.RandomSystematicPPS(30), 7),),
            (variance.Brewer(),),
            Settings(target="proportion", interval=("normal", "wilson")),
            sweep=Sweep((Axis("prevalence", 0.01, 0.15, 8), Axis("n", 10, 50, 5)), 1000),
        ),
        "coverage",
    ),
    "Period × n": (
        Study(
            Source(Generated(Periodic())),
            (designs.SystematicPPS(12),),
            (variance.WithReplacement(), variance.Conservative()),
            sweep=Sweep((Axis("period", 2, 12, 11), Axis("n", 4, 30, 27))),
        ),
        "relative_bias",
    ),
    "Bandwidth × n": (
        Study(
            Source(Generated(Quadratic(400))),
            (designs.Systematic(20),),
            (variance.LocalPolynomial(), variance.LocalPolynomial(sigma2="residual")),
            sweep=Sweep((Axis("bandwidth", 0.1, 0.5, 5), Axis("n", 10, 50, 5)), populations=8),
        ),
        "relative_bias",
    ),
}
