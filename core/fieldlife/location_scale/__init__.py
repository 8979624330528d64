"""The likelihood of every model with more than one unknown, and what is solved from it."""
