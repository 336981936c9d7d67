"""The claims under test, and what a verdict on one can be."""

from dataclasses import dataclass
from typing import NamedTuple

HOLDS = "holds"
CAVEAT = "holds with a caveat"
FAILS = "does not hold"
UNDECIDED = "too few trials to tell"

_BADGE_COLOURS = {HOLDS: "#00694b", CAVEAT: "#8a5a00", FAILS: "#b3261e", UNDECIDED: "#595959"}


@dataclass(frozen=True)
class Verdict:
    outcome: str
    evidence: str
    rule: str

    def contradicts(self, expected: str) -> bool:
        """Precision decides whether a caveat shows, so only holding and failing are opposites."""
        return self.outcome != UNDECIDED and (self.outcome == FAILS) != (expected == FAILS)

    def badge(self) -> str:
        look = "color:white;padding:.1em .5em;border-radius:.3em;display:inline-block"
        colour = _BADGE_COLOURS[self.outcome]
        return f'<span style="background:{colour};{look}">{self.outcome}</span>'


class Claim(NamedTuple):
    text: str
    expected: str  # at the default parameters


CLAIMS = {
    "1": Claim("Ever faster stirring leads to a limit, and it is not the complete graph.", HOLDS),
    "2": Claim("The fast-flow theory gives that limit, at any radius, for Da up to 0.025.", HOLDS),
    "3": Claim("In the shear flow all pairs meet alike, and five periods erase a link.", HOLDS),
    "4": Claim("The gyre mixes, the chaotic vortex nearly does, the other two do not.", HOLDS),
    "5": Claim(
        "Connectivity leads from neutral drift to the complete graph, and the theory is a fair "
        "guide even without mixing.",
        CAVEAT,
    ),
    "6": Claim(
        "At a fixed radius the odds dip with population size, then near the complete graph. At "
        "a fixed number of neighbours they never do.",
        HOLDS,
    ),
    "7": Claim(
        "The textbook theory fits only Bd and Db; the fast-flow theory fits all six.", HOLDS
    ),
    "8": Claim(
        "The weak-selection formula works at any size, but not for strong selection.", CAVEAT
    ),
    "9": Claim("A harmful mutant fares better when the radius is small.", HOLDS),
    "follow-up": Claim(
        "From the authors' follow-up: faster flow helps under Db, and hurts under Bd, bD and dB.",
        HOLDS,
    ),
}
