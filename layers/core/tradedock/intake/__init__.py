"""What a stack does with a file from any channel: store it, check it, write outputs, record the outcome.

`pipeline` runs those steps. Whatever is particular to a format is in that format's `Processor`.
"""
