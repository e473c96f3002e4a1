"""Writes a blue sheet from a CSV of trades."""
