from . import steps as steps
from .diagnostics.convergence import convergence as convergence
from .genetics.cross import Cross as Cross
from .genetics.simulate import example_cross as example_cross
from .genetics.simulate import simulate_cross as simulate_cross
from .inference.predictive import sample_posterior_predictive as sample_posterior_predictive
from .inference.sample import default_priors as default_priors
from .inference.sample import default_steps as default_steps
from .inference.sample import sample as sample
from .io.read import read_cross as read_cross
from .io.results import load as load
from .io.results import save as save
from .messages import InputError as InputError
from .messages import QtlpplWarning as QtlpplWarning
from .models.qtl.latent import predict as predict
from .models.qtl.model import multiple_qtl as multiple_qtl
from .models.qtl.plots import plot_genome as plot_genome
from .models.qtl.summaries import loci as loci
from .models.qtl.summaries import qtl_draws as qtl_draws

__version__: str
from . import datasets as datasets
from .genetics.overview import inspect as inspect
from .genetics.plots import plot_map as plot_map
from .genetics.plots import plot_missing as plot_missing
from .io.write import write_cross as write_cross
from .io.write import write_table as write_table
