"""PrEP and ART in HIV-discordant couples: the individual-based model of Hallett et al. 2011."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
