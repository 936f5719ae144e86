"""A strategy: when ART starts, and when the negative partner takes PrEP."""

from collections.abc import Iterable
from dataclasses import dataclass

from ipm_bayes.couples.prep.codes import ART_POLICIES
from ipm_bayes.couples.prep.lifetimes import PREP_STRATEGIES
from ipm_bayes.couples.prep.tables import require_number
from ipm_bayes.errors import InputError, require_known


@dataclass(frozen=True)
class Strategy:
    """A policy for starting ART, paired with a way of using PrEP.

    Args:
        art: The CD4 count below which either partner starts ART: `"200"` (the default), `"350"`
            or `"500"`. It may also be `"immediate"` or `"never"`.
        prep: When the negative partner takes PrEP: `"none"` (the default), `"always"`,
            `"until_art"` (until the positive partner starts ART), `"until_art_plus_year"` or
            `"conception_and_pregnancy"`.
        efficacy: The cut in risk in an act that PrEP covers, from 0 to 1. The default is the
            scenario's.
        adherence: The share of acts that PrEP covers, from 0 to 1. The default is the scenario's.

    Example:
        >>> ipm.couples.prep.Strategy("350", "until_art", adherence=0.6).name
        'art_350+prep_until_art adherence=0.6'
    """

    art: str = "200"
    prep: str = "none"
    efficacy: float | None = None
    adherence: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "art", str(self.art))  # so that Strategy(200) == Strategy("200")
        if self.art not in ART_POLICIES:  # the nearest number is no help
            raise InputError(
                f"Unknown ART policy '{self.art}'. Choose from: {', '.join(ART_POLICIES)}."
            )
        require_known("PrEP strategy", self.prep, PREP_STRATEGIES)
        for name, value in own_values(self).items():
            require_number(name, value, 0, 1)

    @property
    def name(self) -> str:
        """The label in tables, such as `art_350+prep_until_art`."""
        prep = "" if self.prep == "none" else f"+prep_{self.prep}"
        own = "".join(f" {name}={value:.10g}" for name, value in own_values(self).items())
        return f"art_{self.art}{prep}{own}"


def own_values(strategy: Strategy) -> dict[str, float]:
    """The parameters in which a strategy overrules the scenario."""
    values = {"efficacy": strategy.efficacy, "adherence": strategy.adherence}
    return {name: value for name, value in values.items() if value is not None}


COMPARATOR = Strategy()
EVERY_STRATEGY = tuple(
    Strategy(art, prep) for art in ("200", "350", "500", "immediate") for prep in PREP_STRATEGIES
)


def checked_strategies(strategies: Iterable[Strategy] | None) -> tuple[Strategy, ...]:
    if strategies is None:
        return EVERY_STRATEGY
    listed = tuple(strategies) if isinstance(strategies, Iterable) else (strategies,)
    if not listed or not all(isinstance(strategy, Strategy) for strategy in listed):
        raise InputError(
            "Give a list of strategies with the comparator first, "
            "such as [Strategy('200'), Strategy('350', 'until_art')]."
        )
    for position, strategy in enumerate(listed):
        if strategy in listed[:position]:
            raise InputError(f"The strategy {strategy.name} is listed twice. Keep one.")
    return listed
