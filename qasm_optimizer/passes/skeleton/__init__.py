"""Circuits as generalised CNOTs and Pauli rotations, the form in which they are folded, annealed and lowered."""
