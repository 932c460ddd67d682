"""From one small unitary to its best circuit: closed forms, exact searches, and the paper's MILP."""
