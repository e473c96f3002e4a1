"""The file formats: bytes in, findings and rows out, with no AWS, clock or environment.

Each format is a folder whose `__init__` has its `Format`, and `registry` lists them.
No format imports another.
"""
