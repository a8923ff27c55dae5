"""Changing growth: an ensemble of Kalman filters with tempered, fixed-share weights.

Equation numbers refer to docs/method.md. Shapes use K for the components (one Kalman filter each), N for the
nodes of the solver's tree, T for times ahead, R for earlier runs and A for the ages of the grid.

Fitting a history:       trace -> scale -> mean_curve -> bank -> scoring, driven by `fitting`
Conditioning on a batch: signals, similarity -> filtering -> mixture (with `kalman`) -> predictive
"""
