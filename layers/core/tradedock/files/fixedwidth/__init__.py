"""Fixed-width records: layouts as tables, and the columnar reader that they drive."""
