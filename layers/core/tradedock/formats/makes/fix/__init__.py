"""Makes messages in FIX 4.1 and 4.2."""
