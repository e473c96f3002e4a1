"""Repairs a blue sheet in the ways that need no judgement, and in those that the user states."""
