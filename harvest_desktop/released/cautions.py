"""Released functions that gave cautions as sentences. The rules behind them now return findings."""

from collections.abc import Iterable

from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Loss
from harvest_desktop.planning.explain import cautions
from harvest_desktop.planning.explain.findings import RuleFinding
from harvest_desktop.planning.explain.rule import rule_findings
from harvest_desktop.planning.explain.value_checks import value_findings
from harvest_desktop.planning.explain.wording import in_words
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution


def _sentences(findings: Iterable[RuleFinding | None]) -> list[str]:
    return [in_words(each) for each in findings if each]


def cautions_for(evidence: AdviceContext, decision: Decision, loss: Loss | None = None) -> list[str]:
    return _sentences(cautions.findings_for(evidence, decision, loss))


def of_forecast(evidence: AdviceContext, harvests: bool) -> list[str]:
    return _sentences(cautions.forecast_findings(evidence, harvests))


def of_solution(
    evidence: AdviceContext, situation: Situation, solution: Solution, loss: Loss | None = None
) -> list[str]:
    return _sentences(cautions.solution_findings(evidence, situation, solution, loss))


def of_waiting_by_rule(risk: float) -> list[str]:
    return _sentences([cautions.risky_wait_by_rule(risk)])


def doubts(evidence: AdviceContext) -> list[str]:
    return _sentences(value_findings(evidence))


def cautions_of_the_rule(evidence: AdviceContext, decision: Decision, loss: Loss | None) -> list[str]:
    return _sentences(rule_findings(evidence, decision, loss))
