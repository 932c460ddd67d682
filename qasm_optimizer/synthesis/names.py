"""The names of objectives, methods and cuts. This module loads nothing heavy."""

EXACT_OBJECTIVES = ("cost", "depth", "t-depth")
APPROXIMATE_OBJECTIVES = ("fidelity", "real-part", "frobenius", "frobenius-tangents")
OBJECTIVES = EXACT_OBJECTIVES + APPROXIMATE_OBJECTIVES

METHODS = ("auto", "meet-in-the-middle", "state-graph", "milp")

PAPER_CUTS = (
    "identity-order",  # (29)
    "commuting-pairs",  # (30)
    "equivalent-pairs",  # (30), generalised
    "equivalent-triplets",  # (31)
    "redundancy",  # (32)
    "hc1",  # (33) with γ = 1, and (34)
    "hc2",  # (33) with γ = 2
)
STRENGTHENINGS = (
    "hull",  # the convex hull of each step, in place of one McCormick envelope for each product
    "probe",  # propagate one random vector in place of the matrix
    "long-ends",  # (33) with as large a γ as stays small, and its mirror image at the start
    "deepening",  # one model for each number of gates, in rising order
)
CUTS = PAPER_CUTS + STRENGTHENINGS
