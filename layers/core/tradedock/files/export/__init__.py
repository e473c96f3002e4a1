"""Typed rows as files: Parquet, CSV and JSON Lines."""
