"""Matches one list of trades against another. It knows no format: each says which fields to compare."""
