"""Released functions of the planning, as thin wrappers."""

from harvest_desktop.planning.advice import Advice
from harvest_desktop.planning.advisor import worded
from harvest_desktop.planning.decision import decide_by_rule
from harvest_desktop.planning.evidence import Evidence


def advice_by_rule(evidence: Evidence) -> Advice | None:
    decision = decide_by_rule(evidence)
    return worded(evidence, decision) if decision else None
