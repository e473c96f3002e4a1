"""What a stack does with a file from any channel: keep the original, check it, write the outputs, record it.

`pipeline` runs those steps. Whatever is particular to a format is in that format's `Processor`.
"""
