"""Fits the papers' own systems. `lab/src/papers` runs them."""
