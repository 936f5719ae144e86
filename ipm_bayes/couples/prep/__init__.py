"""PrEP and ART in HIV-discordant couples: the individual-based model of Hallett et al. 2011.

from ipm_bayes.couples import prep

result = prep.simulate(prep.scenario("typical", adherence=0.7), seed=1)
result.strategies()
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
