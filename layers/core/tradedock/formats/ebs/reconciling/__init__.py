"""Compares a blue sheet with the firm's books, or with an earlier filing."""
