"""Files in, one checked table out.

`reading` joins the sources that `parsing` makes into rows. `faults` refuses what is wrong, and
`slips` warns of what may be. `readers` make the table from other formats.
"""

from ipm_bayes.inputs.examples import example
from ipm_bayes.inputs.readers.dhs import read_dhs
from ipm_bayes.inputs.readers.naomi import read_naomi
from ipm_bayes.inputs.readers.phia import read_phia
from ipm_bayes.inputs.readers.spectrum import read_spectrum
from ipm_bayes.inputs.reading import read_inputs
from ipm_bayes.inputs.table import Inputs
from ipm_bayes.inputs.template import write_template

__all__ = [
    "Inputs",
    "example",
    "read_dhs",
    "read_inputs",
    "read_naomi",
    "read_phia",
    "read_spectrum",
    "write_template",
]
