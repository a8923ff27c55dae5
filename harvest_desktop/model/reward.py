"""The expected reward of a harvest some hours ahead.

Over d periods, with S the chance that the impurity stays under its limit, and channels independent:

    Q = -period_cost * d + discount^d * (S * (batch_value + protein_value * E[min(p, limit)])
                                         - impurity_cost * E[i; i < limit] - failure_cost * (1 - S))
"""

from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array


def expected_reward(
    product: Product, hours: Array | float, protein: Array, safe: Array, impurity: Array
) -> Array:
    """`protein` is E[min(p, limit)], `safe` is S and `impurity` is E[i; i < limit]; all broadcast."""
    costs = product.costs
    d = hours / product.period_hours
    discount = costs.discount**d
    without_protein = (costs.batch_value + costs.failure_cost) * safe - costs.impurity_cost * impurity
    fixed = discount * (without_protein - costs.failure_cost) - costs.period_cost * d
    return protein * (discount * costs.protein_value * safe) + fixed
