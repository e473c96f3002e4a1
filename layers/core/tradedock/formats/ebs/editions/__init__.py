"""Editions of the layout: where each field stands, and which codes it may hold."""
