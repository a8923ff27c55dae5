"""The expected reward of a harvest some hours ahead.

Over d periods, with S the chance that no limit has lost the batch, and channels independent:

    Q = -period_cost * d + discount^d * (S * (batch_value + protein_value * E[min(p, limit)])
                                         - E[the attributes' costs; not lost] - failure_cost * (1 - S))
"""

from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array


def reward_ahead(
    product: Product, hours: Array | float, protein: Array, safe: Array, cost: Array, fee: Array | float = 0.0
) -> Array:
    """`protein` is E[min(p, limit)], `safe` is S, and `fee` is paid in any case; all broadcast."""
    costs = product.costs
    d = hours / product.period_hours
    discount = costs.discount**d
    without_protein = (costs.batch_value + costs.failure_cost) * safe - cost
    fixed = discount * (without_protein - (costs.failure_cost + fee)) - costs.period_cost * d
    return protein * (discount * costs.protein_value * safe) + fixed


def expected_reward(
    product: Product, hours: Array | float, protein: Array, safe: Array, impurity: Array
) -> Array:
    """In the paper's problem, where `impurity` is E[i; i < limit]."""
    return reward_ahead(product, hours, protein, safe, product.costs.impurity_cost * impurity)
