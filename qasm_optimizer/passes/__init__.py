"""Rewrites of unitary circuits, and the search that combines them."""
