"""Runs the operations for the console, in the background. A task never changes once it has been asked for.

To try other choices, the console starts another task on the same file. So a page always shows the result of
exactly the file that its Submit button sends.
"""
