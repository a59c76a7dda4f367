"""The convergence checks with which a bare `pm.sample` ends.

PyMC's own judge every slot and every latent genotype. That takes longer than the sampling, and always warns, since
slots change their labels. PyMC has no hook for this, so for our models alone its function is replaced by our verdict.
"""

from contextlib import suppress
from typing import Any

from pymc.sampling import mcmc
from pymc.stats import convergence

from qtlppl.arrays import Results
from qtlppl.inference.verdict import judge
from qtlppl.messages import InputError


def install() -> None:
    if getattr(mcmc, "run_convergence_checks", None) is convergence.run_convergence_checks:
        mcmc.run_convergence_checks = _checks


def _checks(idata: Results, model: Any) -> list[Any]:
    if not any(hasattr(variable.tag, "spec") for variable in model.free_RVs):
        return convergence.run_convergence_checks(idata, model)
    found = convergence.warn_divergences(idata) + convergence.warn_treedepth(idata)
    with suppress(InputError):  # var_names left out what the verdict needs
        kind = convergence.WarningType.CONVERGENCE
        found += [convergence.SamplerWarning(kind, problem, "warn") for problem in judge(idata).problems]
    return found
