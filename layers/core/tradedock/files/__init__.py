"""Reads and writes files, whatever their format: encodings, archives, fixed-width records and tables."""
